"""Evidence that a point is optimal, or that a problem is infeasible or unbounded; and reference solutions."""
