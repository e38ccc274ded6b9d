"""Each kind of page, opened in headless Chromium: no script error, and no request to the network."""

import json
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import homing
from ground.analysis.arrival_sweep import sweep_arrival
from ground.flight.dispersion import UNDISPERSED
from ground.flight.fault_runs import FaultMatrix, FaultRun
from ground.flight.runs import Run, Statistics
from ground.planning.rendezvous import plan
from ground.report.campaign import write_campaign_report
from ground.report.charts.chart import Chart, Panel
from ground.report.charts.palette import BLUE
from ground.report.charts.scene import Scene
from ground.report.charts.time_axis import TimeAxis
from ground.report.charts.views import pictures
from ground.report.fault_matrix import write_fault_report
from ground.report.flight import write_flight_report
from ground.report.page import Plot, Section, write_page
from ground.report.plan import write_plan_report, write_sweep_report
from ground.report.plan_tables import check_plan
from ground.sim.course import Course
from hil.campaign import flown
from tests.ground.hand_flown import CIRCULAR, scenario_of
from tests.ground.report.pages import MARKUP, flight_page, reporting
from tests.ground.scripted_board import flown_by_script
from tests.vehicles import FORWARD, flawless, from_gap, push

SCENARIO = f"""name = {json.dumps(MARKUP)}\n{CIRCULAR}
start.position_m = [-200, 0, 0]
legs = [{{ name = {json.dumps(MARKUP)}, time_s = 100, position_m = [-198, 0, 0] }}]
goal = {{ time_s = 200, position_m = [-196, 0, 0] }}
safety = {{ corridor_axis = [-1, 0, 0], corridor_half_angle_deg = 30, keep_out_m = 20, drift_orbits = 0.2 }}
"""
# Without a graphics card, WebGL needs the software renderer. Playwright turns off background networking.
FLAGS = ["--enable-unsafe-swiftshader", "--disable-quic"]
PATIENCE_MS = 180_000
# The pages share their kinds of plot, and a 3-D view costs seconds in software. So only the flight's page is
# always drawn whole.
DEPTHS = pytest.mark.parametrize(
    "plots", ["section:first-of-type .plot", pytest.param(".plot", marks=pytest.mark.slow)]
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "These tests need Chromium on the PATH: apt-get install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS, timeout=PATIENCE_MS)


@contextmanager
def opened(browser, path, plots=".plot", tab=None, width=1000):
    """The page, with those of these plots drawn that are not behind a tab."""
    page, problems = browser.new_page(viewport={"width": width, "height": 350}, offline=True), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", problems.append)
    # A request that the page's policy blocks shows as an error in the console.
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith((path.as_uri(), "blob:")) or problems.append(request.url),
    )
    page.goto(path.as_uri())
    if tab:
        page.get_by_role("button", name=tab).dispatch_event("click")
    shown = page.locator(f"{plots}:visible")
    shown.evaluate_all("(plots) => Promise.all(plots.map(draw))")
    settle(page)
    assert shown.count() == page.locator(f"{plots}[data-state=drawn]:visible").count() > 0
    yield page
    assert page.locator("h1").text_content().startswith(MARKUP)
    assert page.locator("a[href^=http], svg a, .no-webgl").count() == 0
    assert problems == []
    page.close()


def settle(page):
    page.wait_for_function("() => !document.querySelector('[data-state=drawing]')")


def test_a_flight_zooms_in_step_plays_back_and_keeps_text_as_text(browser, tmp_path):
    path = flight_page(tmp_path, scenario_of(SCENARIO), each_second=reporting(lambda _: (1, 0, 0, 0)))
    with opened(browser, path, tab=MARKUP) as page:
        assert MARKUP in page.locator(".annotation-text").all_text_contents()

        page.evaluate("Plotly.relayout(linked[1], {'xaxis.range[0]': 20, 'xaxis.range[1]': 60})")
        page.wait_for_function("() => linked.every((plot) => String(plot.layout.xaxis.range) === '20,60')")
        assert page.evaluate("linked.length") > 10

        scene = page.locator(".pane:visible .panel").first
        scene.locator("input").evaluate("(slider) => (slider.value = 99.9)")
        scene.get_by_role("button", name="Play").click()
        scene.locator("output", has_text="t = 100 s").wait_for()
        last_x = "(plot, name) => plot.data.find((trace) => trace.name === name).x.at(-1)"
        chaser, end = (scene.locator(".plot").evaluate(last_x, name) for name in ("chaser", "true path"))
        assert chaser == pytest.approx(end) and end > -199.9


@pytest.mark.slow
def test_a_contact_opens_with_the_ports_together_and_the_gap_follows_a_zoom(browser, tmp_path):
    scenario = homing.load(from_gap(flawless(docking={"time_limit_s": 40}), 1.0, goal_s=5) | {"name": MARKUP})
    flight = flown_by_script(scenario, [], push(6, FORWARD, 1.94))
    write_flight_report(tmp_path / "report.html", flight, flight.verdict())
    with opened(browser, tmp_path / "report.html", ".pane .plot", tab="Contact") as page:
        scene = page.locator(".pane:visible .panel").first
        apart = """(plot) => {
            const at = (name) => plot.data.findLast((trace) => trace.name === name);
            const [port, mate] = [at("chaser's port"), at("target's port")];
            return Math.hypot(...[..."xyz"].map((axis) => port[axis][0] - mate[axis][0]));
        }"""
        assert scene.locator(".plot").evaluate(apart) < 0.02
        scene.locator("input").evaluate(
            "(slider) => ((slider.value = 0), slider.dispatchEvent(new Event('input')))"
        )
        assert scene.locator(".plot").evaluate(apart) == pytest.approx(1, abs=0.01)

        gap, speed = (page.locator(".panel", has_text=title).locator(".plot") for title in ("Gap", "Closing"))
        for plot in (gap, speed):
            plot.evaluate("draw")
        settle(page)
        speed.evaluate("(plot) => Plotly.relayout(plot, {'xaxis.range[0]': 18, 'xaxis.range[1]': 20})")
        assert gap.evaluate("(plot) => plot.layout.xaxis.range") == [18, 20]
        assert gap.evaluate("(plot) => plot.layout.yaxis.range[1]") < 0.3


def page_of(folder, *rows):
    """A section for each row of panels, the later ones far below the first screen."""
    sections = [Section("", [Plot(Chart([row])), *["..."] * 30]) for row in rows]
    write_page(folder / "page.html", MARKUP, sections)
    return folder / "page.html"


def falling(title="Gap, m", **options):
    """From 1,000 to 1, by 1 in each second."""
    panel = TimeAxis(999).panel(title, **options)
    panel.draw("line", [0, 999], [1000, 1], BLUE)
    return panel


def test_a_zoom_fits_each_vertical_axis_and_a_double_click_undoes_it(browser, tmp_path):
    first = [falling(), falling(opens_s=(899, 999)), falling(y_limits=(0, 5), fits_y=False)]
    ranges = "linked.map(({layout}) => [...layout.xaxis.range, ...layout.yaxis.range])"
    with opened(browser, page_of(tmp_path, first, [falling(logarithmic=True)]), "#s1 .plot") as page:
        before = page.evaluate(ranges)
        assert before[1][:2] == [898, 1000]
        page.evaluate("Plotly.relayout(linked[0], {'xaxis.range[0]': 990, 'xaxis.range[1]': 999})")
        page.evaluate("draw(plots[3])")
        zoomed, late, fixed, logarithmic = page.evaluate(ranges)
        assert zoomed == late == pytest.approx([990, 999, 0.28, 10.72])
        assert fixed == [990, 999, 0, 5]
        assert logarithmic == pytest.approx([990, 999, -0.08, 1.08])

        page.locator(".nsewdrag").nth(1).dblclick(force=True)
        page.wait_for_function("() => timeRange === null")
        assert page.evaluate(ranges)[:3] == before


@pytest.mark.slow
def test_a_saved_plot_has_its_title_and_unit(browser, tmp_path):
    with opened(browser, page_of(tmp_path, [falling()])) as page:
        page.evaluate("""() => {
            const download = Plotly.downloadImage;
            Plotly.downloadImage = (figure, options) => download(figure, { ...options, format: "svg" });
        }""")
        with page.expect_download() as saved:
            page.locator("[data-title^=Save]").dispatch_event("click")
        picture = ElementTree.parse(saved.value.path())
        assert {f"{MARKUP} · Gap, m", "time, s"} < set(picture.getroot().itertext())


@pytest.mark.slow
def test_a_wide_window_prints_every_plot_whole_even_those_not_yet_drawn(browser, tmp_path):
    scene = Scene(pictures(Course(scenario_of(SCENARIO), []), 200)[0])
    to_scale = Panel(x_limits=(0, 2), y_limits=(0, 1), to_scale=True)
    path = page_of(tmp_path, [falling(), to_scale], [scene, falling()])
    edges = "plots.map((plot) => plot.querySelector('.main-svg')?.getBoundingClientRect().right)"
    with opened(browser, path, "#s1 .plot", width=1900) as page:
        # This listener follows the page's own, so it sees what is printed.
        page.evaluate(f"""addEventListener("beforeprint", () => {{
            const copy = new OffscreenCanvas(50, 50).getContext("2d");
            copy.drawImage(plots[2].querySelector(".gl-container canvas"), 0, 0, 50, 50);
            window.printed = [{edges}, new Set(copy.getImageData(0, 0, 50, 50).data).size];
        }})""")
        on_screen = page.evaluate(edges)
        assert on_screen[1] > 1500 and on_screen[2] is None
        ranges = page.evaluate(both := "[...plots[1].layout.xaxis.range, ...plots[1].layout.yaxis.range]")
        page.pdf()
        on_paper, shades = page.evaluate("printed")
        assert max(on_paper) - min(on_paper) < 510 and max(on_paper) <= (1900 + 1000) / 2 + 1
        assert shades > 10
        assert page.evaluate(edges)[:2] == pytest.approx(on_screen[:2], abs=1)
        assert page.evaluate(both) == pytest.approx(ranges, abs=0.02)


@DEPTHS
def test_a_plan_and_a_sweep(browser, tmp_path, plots):
    scenario = scenario_of(SCENARIO)
    found = plan(scenario)
    write_plan_report(tmp_path / "plan.html", scenario, found, check_plan(scenario, found))
    with opened(browser, tmp_path / "plan.html", plots) as page:
        assert "keep-out" in page.locator(".legendtext").all_text_contents()
    write_sweep_report(tmp_path / "sweep.html", scenario, list(sweep_arrival(scenario, 200, 300, 2)))
    with opened(browser, tmp_path / "sweep.html") as page:
        assert "cheapest" in page.locator(".legendtext").all_text_contents()


@DEPTHS
def test_a_campaign_and_a_fault_campaign(browser, tmp_path, plots):
    scenario = scenario_of(SCENARIO)
    flights = [flown(scenario, UNDISPERSED, seed, None) for seed in range(2)]
    runs = [Run.of(*pair) for pair in flights]
    write_campaign_report(tmp_path / "campaign.html", scenario, Statistics(runs), lambda: runs, MARKUP)
    with opened(browser, tmp_path / "campaign.html", plots) as page:
        assert page.get_by_text("All 2 flights").is_visible()
    matrix = FaultMatrix([MARKUP], [FaultRun.of(*pair, [MARKUP]) for pair in flights])
    write_fault_report(tmp_path / "faults.html", scenario, matrix, False, str)
    with opened(browser, tmp_path / "faults.html") as page:
        assert page.locator(".ytick").all_text_contents() == [MARKUP]
