"""The interactive pages in headless Chromium. `make test-pages` runs these, and keeps a screenshot of each kind."""

import os
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import astro3b as a3

pytestmark = pytest.mark.browser

SAVED = Path(__file__).parents[1] / "saved"
EM = a3.CR3BP.of("earth", "moon")
DRAWN = "JSON.stringify(document.getElementById('space').data.map(trace => [trace.x, trace.y, trace.z]))"


@cache
def halo():
    return a3.orbits.halo(EM, 2, amplitude_z_km=20_000)


def read_back(folder):
    a3.load(SAVED / "trajectory.json").save(folder / "real.oem")
    return a3.ephemeris.read(folder / "real.oem")


def surface():
    section = a3.Section(a3.Bicircular(0.01215), x=0.3, energy=-847.5051)
    return a3.lcs.surface(section, levels=3, sun_phases=[0.0, 1.5])


KINDS = {
    "orbit": lambda _: halo(),
    "family": lambda _: a3.orbits.family(EM, "halo", 2, "south"),
    "tube": lambda _: halo().manifold("unstable", count=40),
    "torus": lambda _: a3.orbits.torus(halo(), amplitude_km=8000),
    "transfer": lambda _: a3.load(SAVED / "transfer.json"),
    "thrust": lambda _: a3.load(SAVED / "0.3.0" / "transfer_under_thrust.json"),
    "front": lambda _: a3.load(SAVED / "front.json"),
    "dated": lambda _: a3.ephemeris.transition(halo(), "2027-01-01", days=60),
    "recording": read_back,
    "budget": lambda _: a3.load(SAVED / "0.3.0" / "budget.json"),
    "surface": lambda _: surface(),
}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        software_graphics = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=software_graphics)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page, and checks afterward that it made no error and no request."""
    page, faults = browser.new_page(viewport={"width": 1000, "height": 640}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))

    def show(result):
        result.save(tmp_path / "page.html")
        assert (tmp_path / "page.html").stat().st_size < 10e6
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        return page

    yield show
    page.close()
    assert not faults


@pytest.mark.parametrize("kind", KINDS)
def test_the_slider_and_the_switch_change_what_is_drawn(kind, opened, tmp_path):
    page = opened(KINDS[kind](tmp_path))
    if folder := os.environ.get("ASTRO3B_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{kind}.png")
    first, label = page.evaluate(DRAWN), page.inner_text("#place")
    page.fill("#slider", "0" if page.input_value("#slider") == "1" else "1")
    moved = page.evaluate(DRAWN)
    assert moved != first
    assert page.inner_text("#place") != label
    if kind != "surface":
        page.select_option("#frame", "inertial")
        assert page.evaluate(DRAWN) != moved


def test_choosing_a_point_of_a_front_shows_that_transfer(opened):
    front = a3.load(SAVED / "front.json")
    page = opened(front)
    box = page.locator("#front .point").first.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=150)
    page.wait_for_function("document.getElementById('slider').value === '0'")
    assert f"{front.transfers[0].total_delta_v_mps:,.1f} m/s" in page.inner_text("#place")


def test_a_flat_path_about_a_body_shows_the_whole_globe(opened, tmp_path):
    page = opened(KINDS["thrust"](tmp_path))
    for axis in "xyz":
        low, high = page.evaluate(f"document.getElementById('space').layout.scene.{axis}axis.range")
        assert min(-low, high) > a3.body("earth").radius_km


def test_names_stay_text(opened):
    name = "</script><img src=x onerror=console.error('ran')><b>$title</b> %{x}"
    page = opened(replace(halo(), family=name))
    assert name in page.inner_text("h1")
    assert page.locator("img, h1 b").count() == 0


def test_no_button_sends_the_chart_away_and_a_label_keeps_its_signs(opened):
    page = opened(a3.orbits.lyapunov(a3.CR3BP.of("earth", a3.Body("A<B", 4902.8, 1737), 384_400), 1, jacobi=3.05))
    buttons = page.locator(".modebar-btn").evaluate_all("all => all.map(each => each.getAttribute('data-title'))")
    assert buttons
    assert not any(word in str(buttons).lower() for word in ("share", "cloud", "studio"))
    labels = page.evaluate("document.getElementById('space').data.flatMap(trace => trace.text ?? [])")
    assert "A<B" in [label.replace("\u200b", "") for label in labels]
