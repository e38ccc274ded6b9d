"""What every desk command shares: dispatch, exit statuses, JSON, tables and progress."""

import importlib
import json
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from types import ModuleType
from typing import Annotated, Any

import typer

from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False, default=lambda array: array.tolist()))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(heading, justify="right", overflow="fold") for heading in headings)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*row)
    Console(markup=False, highlight=False, emoji=False).print(table)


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
        print(f"Homing {version('homing')}")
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
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    found = {info.name.replace("_", "-"): info.name for info in pkgutil.iter_modules(commands.__path__)}
    for name in [name for name in sys.argv[1:2] if name in found] or found:
        module = importlib.import_module(f"{commands.__name__}.{found[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    try:
        app(prog_name=program)
    except NoSolutionError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}" if error.filename else error, file=sys.stderr)
        sys.exit(2)
