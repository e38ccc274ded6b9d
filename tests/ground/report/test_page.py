import re

from ground.report.page import Plot, Section, Table, new_figure, plot_style, render_page, write_page

MARKUP = '<script>alert("$x^$")</script>'


def plot(title):
    with plot_style():
        figure = new_figure()
        axes = figure.subplots()
        axes.plot([0, 1], [1, 2], "o-")
        axes.set_title(title, parse_math=False)
    return Plot(figure, title)


def test_users_text_stays_text():
    items = [MARKUP, plot(f"--> {MARKUP}"), Table([MARKUP], [[MARKUP]], MARKUP)]
    page = render_page(MARKUP, [Section(MARKUP, items)], summary=MARKUP)
    assert "<script" not in page
    assert page.count("&lt;script&gt;") >= 9


def test_the_page_stands_alone_and_its_figures_share_no_id(tmp_path):
    path = tmp_path / "new" / "page.html"
    write_page(path, "Two", [Section("A", [plot("a"), plot("a")]), Section("B", [plot("b")])], passed=False)
    page = path.read_text("utf-8")
    ids = re.findall(r' id="([^"]+)"', page)
    links = re.findall(r'(?:href="|src="|url\()([^")]+)', page)
    assert len(ids) == len(set(ids))
    assert links
    assert set(links) <= {f"#{name}" for name in ids}
    assert "FAILED" in page
