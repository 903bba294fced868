"""Finds proofs. What it finds is an ordinary proof, and counts only once the checker has accepted it."""
