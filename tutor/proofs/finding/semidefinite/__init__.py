"""Multipliers and potentials, from the dual of the worst-case SDP."""
