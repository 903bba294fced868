"""Exercises, the running of students' code, progress, and the grading of a class."""
