"""The methods of the course, one module each."""
