"""Local and global methods for nonconvex quadratic programs (chapter 8)."""

METHODS = ("sca", "branch-and-bound")
