"""The book, reports and players as HTML that works offline."""
