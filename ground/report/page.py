"""One self-contained HTML page of figures and tables. All text is escaped."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "COLOURS",
    "Plot",
    "Section",
    "Table",
    "inline_svg",
    "new_figure",
    "plot_style",
    "render_page",
    "write_page",
]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#888888",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "savefig.dpi": 150,
    "svg.hashsalt": "homing",
}


class Plot(NamedTuple):
    figure: "Figure"
    caption: str = ""


class Table(NamedTuple):
    """With no headings, a list of names and values."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


class Section(NamedTuple):
    """A heading over plots, tables and paragraphs of plain text."""

    title: str
    items: Sequence[Plot | Table | str]


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw inside this, since matplotlib reads its style as each line and label is made."""
    import matplotlib

    with matplotlib.rc_context(_STYLE):
        yield


def new_figure(width: float = 9.0, height: float = 3.6) -> "Figure":
    """A figure, sized in inches, that needs no display. Pass users' text to it with `parse_math=False`."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def inline_svg(figure: "Figure", prefix: str) -> str:
    """The figure as an <svg> element. Its ids get a prefix, because a page's figures share them."""
    buffer = io.StringIO()
    with plot_style():
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", svg[svg.index("<svg") :])


def _word_columns(table: Table) -> set[int]:
    """The columns to align left; those of numbers align right."""
    cells = ((column, str(cell)) for row in table.rows for column, cell in enumerate(row))
    return {column for column, text in cells if not table.headings or text[:1].isalpha()}


def render_page(
    title: str, sections: Sequence[Section], *, summary: str = "", passed: bool | None = None
) -> str:
    """`summary` stands under the title, and `passed` puts a verdict beside it."""
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["plot"] = lambda item: isinstance(item, Plot)
    environment.globals.update(svg=inline_svg, word_columns=_word_columns, version=version("homing"))
    template = environment.from_string(files("ground.report").joinpath("page.html.j2").read_text("utf-8"))
    return template.render(title=title, sections=sections, summary=summary, passed=passed)


def write_page(
    path: Path, title: str, sections: Sequence[Section], *, summary: str = "", passed: bool | None = None
) -> None:
    page = render_page(title, sections, summary=summary, passed=passed)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, "utf-8", errors="replace")
