"""The manual's pictures of real pages, taken in headless Chromium."""

import shutil
from contextlib import contextmanager

from msgspec import structs
from playwright.sync_api import sync_playwright

import homing
from ground.scenario.faults import Fault
from tests.manual.blocks import ROOT, prepare, renew_output

IMAGES = ROOT / "docs/images"


def save(png, name):
    (IMAGES / name).write_bytes(png)


@contextmanager
def opened(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(180_000)
        page.goto(path.as_uri())
        yield page


def drawn(page, title):
    """The section with this heading. A page draws a plot only when it comes into view."""
    section = page.locator("section").filter(has=page.locator("h2", has_text=title))
    section.locator(".plot:visible").evaluate_all("(plots) => Promise.all(plots.map(draw))")
    return section


def first_screen(page, name):
    """From the title to the foot of the first plots."""
    plots = page.locator("section:first-of-type .plot")
    plots.evaluate_all("(plots) => Promise.all(plots.map(draw))")
    box = plots.last.bounding_box()
    save(page.screenshot(clip={"x": 0, "y": 0, "width": 1400, "height": box["y"] + box["height"] + 5}), name)


def tutorial(folder):
    prepare(folder)
    renew_output(ROOT / "docs/tutorial.md", folder)
    with opened(folder / "flight/report.html") as page:
        first_screen(page, "tutorial-flight.png")
    with opened(folder / "plan/plan.html") as page:
        first_screen(page, "tutorial-plan.png")
    with opened(folder / "weak/report.html") as page:
        save(drawn(page, "Events").locator("table").screenshot(), "tutorial-events.png")


def docking(folder):
    with opened(homing.fly("docking").save(folder)) as page:
        first_screen(page, "docking.png")
        save(drawn(page, "Final approach").screenshot(), "final-approach.png")
        save(drawn(page, "Attitude").screenshot(), "attitude.png")
        page.get_by_role("button", name="Contact").click()
        drawn(page, "Trajectory")
        page.wait_for_function("() => !document.querySelector('[data-state=drawing]')")
        save(page.locator(".pane:visible").screenshot(), "contact.png")


def approach(folder):
    with opened(homing.fly("approach").save(folder)) as page:
        first_screen(page, "report.png")
        save(drawn(page, "Margins").screenshot(), "margins.png")


def navigation(folder):
    outage = Fault(kind="sensor_outage", sensor="relative_gnss", time_s=900.0, duration_s=300.0)
    with opened(homing.fly(structs.replace(homing.load("atv"), faults=(outage,))).save(folder)) as page:
        save(drawn(page, "Navigation").screenshot(), "navigation.png")
