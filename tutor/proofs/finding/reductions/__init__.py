"""Strategies that take a claim apart as a textbook does, and leave its lemmas to the others."""
