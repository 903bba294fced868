"""Reads a proof, and checks it line by line."""
