"""The optimality conditions under constraints."""
