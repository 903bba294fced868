"""A position in a run: its explanation, watches, monitors' readouts and what-ifs."""
