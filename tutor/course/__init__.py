"""Loads the chapters and exercises, and sets their mathematics."""
