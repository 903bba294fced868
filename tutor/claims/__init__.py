"""Claims: on one trace, over a family, in the worst case, and line by line in a proof."""
