"""Steps, their lazy recording, and how a run ends."""

from tutor.trace.outcome import Halt, Outcome, Status
from tutor.trace.recorder import Budget, Frame, Record, Referee, Trace
from tutor.trace.steps import Iterate, Matrix, Move, Step, Steps, Vector

__all__ = [
    "Budget",
    "Frame",
    "Halt",
    "Iterate",
    "Matrix",
    "Move",
    "Outcome",
    "Record",
    "Referee",
    "Status",
    "Step",
    "Steps",
    "Trace",
    "Vector",
]
