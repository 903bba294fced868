"""The book: its home, its chapters, its search and its exercises."""
