"""Whether a statement is true at one set of values: in floats with a margin for rounding, and in balls for certain."""
