"""A suspected case, worked out again: in balls and by algebra if it can be, or else in 100 digits or by a margin."""
