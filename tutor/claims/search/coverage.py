"""What the cases that were tested have in them: the reach of a claim that holds."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tutor.claims.finding import Finding
from tutor.claims.noise import size_of
from tutor.claims.subject import FREE, Subject
from tutor.claims.truth.rounded import Reading
from tutor.numerics.tolerances import AGREEMENT


@dataclass
class Coverage:
    """`cases` are counted by the phase of the search. `ranges` has the least and the largest size of each quantity."""

    subject: Subject
    cases: Counter[str] = field(default_factory=Counter)
    instances: int = 0
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    tightest: Reading | None = None

    def add(self, finding: Finding, phase: str) -> None:
        self.cases[phase] += 1
        self.instances += finding.tested
        for name, sizes in self._quantities(finding).items():
            sizes = abs(np.ravel(np.asarray(sizes, dtype=float)))
            if (sizes := sizes[(sizes > 0) & (sizes < np.inf)]).size:
                low, high = self.ranges.get(name, (np.inf, 0.0))
                self.ranges[name] = min(low, float(sizes.min())), max(high, float(sizes.max()))
        for instance in filter(None, (finding.closest, finding.tied)):
            reading = instance.reading
            is_telling = reading.left is not None and size_of(reading.right) > AGREEMENT and reading.excess < AGREEMENT
            is_ordinary = phase != "scale" or not self.tightest  # huge numbers would say little to a reader
            if is_telling and is_ordinary and (not self.tightest or reading.excess > self.tightest.excess):
                self.tightest = reading

    def most(self, name: str) -> int:
        return int(self.ranges.get(name, (0, 0))[1])

    def _quantities(self, finding: Finding) -> dict[str, Any]:
        subject, problem, found = self.subject, finding.problem, dict[str, Any]()
        free = {name: finding.values[name] for name in subject.free.shapes if name in finding.values}
        if free:
            found["numbers"] = np.hstack(
                [0, *(np.ravel(free[name]) for name in free if name not in subject.free.counts)]
            )
            found["whole_numbers"] = [free[name] for name in subject.free.counts]
            found["dimension"] = [
                length
                for name, shape in subject.free.shapes.items()
                for wanted, length in zip(shape, finding.parameters[FREE + name].shape)
                if wanted == "n"
            ]
        if subject.algorithm:
            found["iterations"] = len(finding.names.trace.rows) - 1
        if problem and subject.family:
            found |= {"dimension": problem.n, "constraints": len(problem.constraints)}
            found |= {"start": size_of(problem.x0), "f": problem.objective(problem.x0)}
            if "M" in finding.parameters:
                found |= {name: getattr(problem.facts, name) or 0 for name in ("m", "M", "kappa")}
        return found
