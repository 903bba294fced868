"""Arguments in, exit status out. Each public module here is one command, and imports what it needs when it runs."""

from tutor.cli._main import execute, main

__all__ = ["execute", "main"]
