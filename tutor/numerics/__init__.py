"""Linear algebra that formulas, problems and methods share."""
