"""Goals that are sums of a few axioms and squares, with weights that may depend on any number of unknown constants."""
