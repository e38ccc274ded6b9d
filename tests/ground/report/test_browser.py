"""Each kind of page, opened in headless Chromium: no script error, and no request to the network."""

import json
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from ground.analysis.arrival_sweep import sweep_arrival
from ground.flight.dispersion import UNDISPERSED
from ground.flight.fault_runs import FaultMatrix, FaultRun
from ground.flight.runs import Run, Statistics
from ground.planning.rendezvous import plan
from ground.report.campaign import write_campaign_report
from ground.report.fault_matrix import write_fault_report
from ground.report.plan import write_plan_report, write_sweep_report
from ground.report.plan_tables import check_plan
from hil.campaign import flown
from tests.ground.hand_flown import CIRCULAR, scenario_of
from tests.ground.report.pages import MARKUP, flight_page, reporting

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
def opened(browser, path, plots=".plot", tab=None):
    """The page, with those of these plots drawn that are not behind a tab."""
    page, problems = browser.new_page(viewport={"width": 1000, "height": 350}, offline=True), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", problems.append)
    # A request that the page's policy blocks shows as an error in the console.
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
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
