"""Loads the chapters and exercises, and fills their explanations from a step."""
