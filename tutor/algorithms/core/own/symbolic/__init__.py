"""The update rules of a student's generator, derived from its source.

An interpreter of a small part of Python runs it on formulas. What it does not know ends the derivation, so a rule is
never a guess.
"""
