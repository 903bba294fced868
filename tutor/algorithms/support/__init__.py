"""Linear algebra, safeguards and inner loops that the methods share."""
