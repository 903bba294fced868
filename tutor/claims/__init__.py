"""Claims: on one trace, over a family, and in the worst case."""
