"""A picture is described once, as marks in data coordinates, and drawn in the terminal or by matplotlib."""
