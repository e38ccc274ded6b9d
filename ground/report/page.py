"""One self-contained HTML page of figures and tables. All text is escaped."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ground import __version__
from ground.files.atomic import write_text
from ground.report.analyses.figures import inline_svg, new_figure, plot_style
from ground.report.charts.chart import Chart
from ground.report.charts.palette import COLOURS
from ground.report.charts.plotly_page import Charts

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

# The browser itself then refuses any request to the network.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data: blob:"
_RESULTS = {"passed": "passed", "FAILED": "failed"}


class Plot(NamedTuple):
    """A matplotlib figure, which is printed, or a chart, which can be zoomed."""

    figure: "Figure | Chart"
    caption: str = ""


class Table(NamedTuple):
    """With no headings, a list of names and values."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


class Command(NamedTuple):
    """A table's cell: some text, over a command to copy."""

    text: str
    command: str

    def __str__(self) -> str:
        return self.text


class Facts(NamedTuple):
    """Names and values, as tiles."""

    rows: Sequence[tuple[str, str]]


class Account(NamedTuple):
    """Named sentences that the reader should see first."""

    rows: Sequence[tuple[str, str]]


class Tabs(NamedTuple):
    """Named plots, of which one shows at a time."""

    plots: Sequence[tuple[str, Plot]]


Item = Plot | Table | Facts | Account | Tabs | str


class Section(NamedTuple):
    """A heading over plots, tables and paragraphs of plain text."""

    title: str
    items: Sequence[Item]


def _element(tag: str, text: object, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(str(text))}</{tag}>"


def _cell(tag: str, cell: object, attributes: str) -> str:
    if isinstance(cell, Command):
        return f"<{tag}{attributes}>{escape(cell.text)} {_element('code', cell.command)}</{tag}>"
    if isinstance(cell, str) and cell in _RESULTS:
        return f'<{tag}{attributes}><b class="{_RESULTS[cell]}">{cell}</b></{tag}>'
    return _element(tag, cell, attributes)


def _table(table: Table) -> str:
    # Words align left, and numbers right.
    cells = ((column, str(cell)) for row in table.rows for column, cell in enumerate(row))
    aligned = {column: ' class="text"' for column, text in cells if not table.headings or text[:1].isalpha()}

    def line(tag: str, row: Sequence[object]) -> str:
        return f"<tr>{''.join(_cell(tag, cell, aligned.get(at, '')) for at, cell in enumerate(row))}</tr>\n"

    head = f"<thead>{line('th', table.headings)}</thead>" if table.headings else ""
    body = "".join(line("td", row) for row in table.rows)
    return f'<div class="scroll"><table>\n{head}<tbody>\n{body}</tbody></table></div>'


def _tabs(tabs: Tabs, prefix: str, charts: Charts) -> str:
    buttons = panes = ""
    for at, (name, plot) in enumerate(tabs.plots):
        buttons += _element("button", name, f' aria-pressed="{str(at == 0).lower()}"')
        panes += f'<div class="pane"{" hidden" * (at > 0)}>{_item(plot, f"{prefix}{at}-", charts)}</div>\n'
    choices = f'<div class="choices">{buttons}</div>' if len(tabs.plots) > 1 else ""
    return f'<div class="tabs">{choices}\n{panes}</div>'


def _item(item: Item, prefix: str, charts: Charts) -> str:
    if isinstance(item, str):
        return _element("p", item)
    if isinstance(item, Tabs):
        return _tabs(item, prefix, charts)
    if isinstance(item, Facts | Account):
        tiles = (f"<div>{_element('dt', name)}{_element('dd', value)}</div>" for name, value in item.rows)
        return f'<dl class="{type(item).__name__.lower()}">{"".join(tiles)}</dl>'
    if isinstance(item, Table):
        content = _table(item)
    elif isinstance(item.figure, Chart):
        content = charts.place(item.figure)
    else:
        content = inline_svg(item.figure, prefix)
    return f"<figure>\n{content}\n{_element('figcaption', item.caption) if item.caption else ''}</figure>"


def render_page(
    title: str, sections: Sequence[Section], *, summary: str = "", passed: bool | None = None
) -> str:
    """`summary` stands under the title, and `passed` puts a verdict beside it."""
    charts, body, contents = Charts(), [], ""
    for number, section in enumerate(sections, start=1):
        items = (_item(item, f"f{number}-{at}-", charts) for at, item in enumerate(section.items, start=1))
        body += [f'<section id="s{number}">', _element("h2", section.title), *items, "</section>"]
        contents += _element("a", section.title, f' href="#s{number}"')
    verdict = "passed" if passed else "failed"
    badge = "" if passed is None else _element("span", verdict.upper(), f' class="verdict {verdict}"')
    policy = _POLICY + "; script-src 'unsafe-inline'" * bool(charts.figures)
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        _element("title", title),
        f"<style>\n{Path(__file__).with_suffix('.css').read_text('utf-8')}</style>\n</head>",
        '<body class="wide">\n<noscript>The plots need JavaScript.</noscript>'
        if charts.figures
        else "<body>",
        f"<h1>{escape(title)}\n{badge}</h1>",
        _element("p", summary) if summary else "",
        f'<nav aria-label="Contents">{contents}</nav>' if len(sections) > 1 else "",
        *body,
        f"<footer>Homing {__version__}</footer>",
        charts.scripts() if charts.figures else "",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def write_page(
    path: Path, title: str, sections: Sequence[Section], *, summary: str = "", passed: bool | None = None
) -> None:
    page = render_page(title, sections, summary=summary, passed=passed)
    write_text(path, page)
