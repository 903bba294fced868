"""Convex analysis of a typed function or problem: subdifferentials and duals."""
