"""Finds the command, runs it, and turns what goes wrong into an exit status."""

import gc
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from tutor.errors import InputError
from tutor.version import __version__

_ORDER = ("read", "step", "run", "compare", "report", "check", "prove", "exercise", "grade", "list", "export")


def _root(
    context: typer.Context,
    course: Annotated[list[str] | None, typer.Option(help="A teacher's folder of chapters and exercises.")] = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Learn numerical optimization by stepping through it. With no command, the book opens."""
    if version:
        print(f"opt-tutor {__version__}")
        raise typer.Exit
    if course:
        os.environ["TUTOR_COURSE"] = os.pathsep.join(map(os.path.abspath, course))
    if context.invoked_subcommand is None:
        raise typer.Exit(import_module("tutor.cli.read").command())


def _application(first_argument: str) -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})(_root)
    names = [module.name for module in pkgutil.iter_modules([os.path.dirname(__file__)]) if module.name[0] != "_"]
    names.sort(key=lambda name: (*_ORDER, name).index(name))
    for name in [first_argument] if first_argument in names else names:
        module = import_module(f"{__package__}.{name}")
        if isinstance(module.command, typer.Typer):
            app.add_typer(module.command, name=name)
        else:
            app.command(name, context_settings=getattr(module, "CONTEXT", None))(module.command)
    return app


def execute(arguments: Sequence[str]) -> int:
    """Carry out one command line, and return its exit status."""
    try:
        app = _application(arguments[0] if arguments else "")
        status = app(list(arguments), prog_name="tutor", standalone_mode=False)
        sys.stdout.flush()
        if progress := sys.modules.get("tutor.grading.progress"):
            sys.stderr.writelines(f"tutor: {warning}\n" for warning in dict.fromkeys(progress.warnings))
        return int(status or 0)
    except InputError as error:
        print(f"tutor: {error}", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 1
    except MemoryError:
        print("tutor: there is not enough memory for this input.", file=sys.stderr)
        return 2
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer's usage errors have no public base class
            raise
        print(f"tutor: {error.format_message()} See tutor --help.", file=sys.stderr)
        return 2


def main() -> None:
    # Small dense problems run slower, not faster, on many BLAS threads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(100_000)  # imports and traces make many objects and little garbage
    streams: Any = (sys.stdout, sys.stderr)
    for stream in streams:
        stream.reconfigure(errors="replace", **({} if stream.isatty() else {"encoding": "utf-8"}))
    sys.exit(execute([_as_typed(argument) for argument in sys.argv[1:]]))


def _as_typed(argument: str) -> str:
    """Under an ASCII locale, Python hands over a pasted ≤ as three stray bytes."""
    try:
        argument.encode("utf-8")
    except UnicodeEncodeError:
        return argument if os.path.exists(argument) else os.fsencode(argument).decode("utf-8", "replace")
    return argument
