"""Textual screens and widgets. There is no mathematics here."""
