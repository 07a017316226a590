"""Reports with few stations and with many: their figures, and the page in a browser."""

import shutil
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from support.projects import FORWARD, INVERT, MODEL, succeed

from ruptinv.report import page, style


def flaws(figure):
    """Texts that overlap each other, or the figure's edge."""
    drawn, draw = [], Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn.append((text.get_text(), Text.get_window_extent(text, renderer).padded(-0.5)))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", recording)
        FigureCanvasAgg(figure).draw()
    outside = [
        name for name, box in drawn if not all(figure.bbox.contains(*p) for p in box.corners())
    ]
    return outside + [(a[0], b[0]) for a, b in combinations(drawn, 2) if a[1].overlaps(b[1])]


@pytest.fixture(scope="module", params=[3, pytest.param(100, marks=pytest.mark.slow)])
def report(request, tmp_path_factory):
    folder, rng, found = tmp_path_factory.mktemp("page"), np.random.default_rng(0), []
    places = rng.uniform(0.12, 0.45, request.param) * np.exp(2.4j * np.arange(request.param))
    rows = [f"WM{i:03},{42 + z.real:.4f},{13 + z.imag:.4f}\n" for i, z in enumerate(places)]
    (folder / "stations.csv").write_text("station,latitude,longitude\n" + "".join(rows))
    (folder / "model.csv").write_text(MODEL)
    (folder / "f.toml").write_text(FORWARD.replace("0.8]", "0.5]"))
    more = "max_station_delay_s = 0.5\nrake_range_deg = 20\n[uncertainty]\nresolution = true\n"
    text = INVERT.replace("0.1\n", '"abic"\n').replace("= 2.5", "= [2.2, 2.6, 3.0]")
    (folder / "i.toml").write_text(text + more + "[rupture_time]\n")
    succeed("forward", folder / "f.toml", output=folder / "truth")

    def inspected(figure, name):
        found.append((name, flaws(figure)))
        return style.data_url(figure, name)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "data_url", inspected)
        succeed("invert", folder / "i.toml", output=folder / "out")
    return folder / "out/report.html", found


def test_no_label_overlaps_another_or_is_cut_off(report):
    assert len(report[1]) >= 13
    assert [entry for entry in report[1] if entry[1]] == []


@pytest.mark.parametrize("width", [1366, 375])
def test_the_page_in_a_browser(report, width):
    api = pytest.importorskip("playwright.sync_api", reason="needs the extra peers")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    with api.sync_playwright() as driver:
        browser, events = driver.chromium.launch(executable_path=program), []
        tab = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        for event in ("console", "pageerror", "requestfailed"):
            tab.on(event, lambda what: events.append(what))
        tab.on("request", lambda r: r.url.startswith(("file:", "data:")) or events.append(r.url))
        tab.goto(report[0].as_uri())
        sizes = tab.evaluate("[...document.images].map(i => i.naturalWidth && i.clientWidth)")
        assert events == []
        assert len(sizes) == len(report[1])
        assert min(sizes) >= 700
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
