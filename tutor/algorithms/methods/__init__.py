"""The methods of the course: a folder for each family, and in it a module for each box."""
