"""Convex analysis of a function or problem: conjugates, subdifferentials and duals."""
