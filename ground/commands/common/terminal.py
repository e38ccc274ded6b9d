"""What every ground command shares: dispatch, exit statuses, JSON, tables and progress."""

import importlib
import io
import json
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Annotated, Any

import typer

from ground import __version__
from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

_BROKEN_PIPE = 141  # 128 and the number of SIGPIPE

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False, default=lambda array: array.tolist()))


@contextmanager
def saved_afterwards(save: Callable[[], object]) -> Iterator[None]:
    """The block prints the answer, and `save` then writes the files. Either survives the other's failure."""
    try:
        yield
        sys.stdout.flush()
    finally:
        save()


def warn(line: str) -> None:
    """Standard error may be a file on the very disk that the line is about."""
    with suppress(OSError):
        print(line, file=sys.stderr)


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount done. The bar shows on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(escape(label), total=total)
        yield lambda done: progress.update(task, completed=done)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"Homing {__version__}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def run_program(program: str, summary: str, commands: ModuleType) -> None:
    """Run a program whose commands are the modules of a package.

    A module holds a function `command`, or a Typer `app` of subcommands. Only the module asked for is
    imported, so that no command pays for another's libraries.
    """
    app = typer.Typer(
        help=summary,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    modules = (info.name for info in pkgutil.iter_modules(commands.__path__) if not info.ispkg)
    found = {name.replace("_", "-"): name for name in modules}
    for name in [name for name in sys.argv[1:2] if name in found] or found:
        module = importlib.import_module(f"{commands.__name__}.{found[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name, short_help=module.app.info.help)
        else:
            # Given whole, since the list of commands would cut it short.
            app.command(name, short_help=(module.command.__doc__ or "").partition("\n")[0])(module.command)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        _run(app, program)
    except BrokenPipeError:
        # As the shell reports any program whose reader has gone: 1 would mean that the answer is no.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_BROKEN_PIPE)
    except (NoSolutionError, InputError, OSError) as error:
        warn(_in_words(error))
        sys.exit(1 if isinstance(error, NoSolutionError) else 2)


def _run(app: typer.Typer, program: str) -> None:
    try:
        app(prog_name=program)
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # which Typer turns into status 1
            raise stop.__context__ from None
        raise
    finally:
        sys.stdout.flush()


def _in_words(error: Exception) -> str:
    if isinstance(error, FileExistsError) and error.filename:
        return f"{error.filename}: this is a file, where a folder is needed"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
