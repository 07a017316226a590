"""The one way to build and write a page."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from support.surveys import gnss, scattered

import ruptcore as rc
import ruptinv as ri
from ruptinv.report.number_formats import scientific
from ruptinv.report.page import Headline, Page, Picture, Section, Table, write_page
from ruptinv.report.source_page import SourceResults, source_page
from ruptinv.report.style import saving, wide_panel
from ruptinv.source.slip_model import UNTIMED


def written(folder, page):
    write_page(folder / "report.html", page)
    return (folder / "report.html").read_text(encoding="utf-8")


def picture(caption, name=""):
    return Picture(wide_panel()[0], caption, name)


@pytest.fixture(scope="module")
def static():
    """The results of a source with no timing, and one set of GNSS offsets."""
    start = ri.Hypocenter(35.0, -118.0, 6e3)
    plane = ri.Segment.through(
        start, (4e3, 4e3), strike=0, dip=60, rake=90, length=8e3, width=8e3, subfault=4e3
    )
    fault = ri.Fault([plane], start)
    rock = rc.LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700])
    offsets = gnss(ri.SlipModel(fault, rock, UNTIMED, 1.0), scattered(fault, 8, 15e3), 0.002)
    found = ri.invert_static(
        fault, rock, offsets, ri.Regularisation(smoothing=0.1), kernel="okada", bootstrap=None
    )
    return SourceResults(
        title="Static",
        settings="",
        source=found.source,
        warnings=(),
        fit=None,
        drop=ri.stress_drop(found.source),
        geodesy=found.geodesy,
        coulomb={},
        aftershocks=None,
        reach=0.0,
    )


def test_every_part_is_escaped_and_comes_in_its_order(tmp_path):
    section = Section("<8>", "<9>", [picture("<10>")], [Table(["<11>"], [["<12>"]])])
    page = Page(
        title="<0>",
        kind="<1>",
        verdict="<2>",
        warnings=["<3>"],
        caveat="<4>",
        headlines=[Headline("<5>", "<6>", "<7>")],
        sections=[section],
        settings="<13>",
    )
    html = written(tmp_path, page)
    assert not re.search(r"<\d", html)
    shown = dict.fromkeys(int(number) for number in re.findall(r"&lt;(\d+)&gt;", html))
    assert list(shown) == list(range(14))


def test_a_power_of_ten_is_raised_and_empty_parts_are_left_out(tmp_path):
    html = written(
        tmp_path, Page(title="", kind="", headlines=[Headline("", scientific(9.996e17))])
    )
    assert "<dd>1.00&times;10<sup>18</sup></dd>" in html
    assert 'class="notice"' not in html
    assert "<h2>" not in html


def test_saved_figures_are_named_after_their_section_or_themselves(tmp_path):
    section = Section("Error bars", pictures=[picture("a"), picture("b", "map"), picture("c")])
    with saving(tmp_path / "figures", ["svg"]):
        written(tmp_path, Page(title="", kind="", sections=[section]))
    names = {path.name for path in (tmp_path / "figures").iterdir()}
    assert names == {"error_bars.svg", "error_bars_2.svg", "map.svg"}


def test_the_users_own_plot_settings_change_nothing(static, tmp_path):
    plain = written(tmp_path, source_page(static))
    with matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path"}):
        assert written(tmp_path, source_page(static)) == plain


def test_every_page_is_drawn_in_the_house_style():
    decorators = {
        node.name: [ast.unparse(each) for each in node.decorator_list]
        for path in Path(ri.__file__).parent.rglob("*page.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and ast.unparse(node.returns).endswith("Page")
    }
    assert len(decorators) >= 10
    assert [name for name, own in decorators.items() if own != ["house_style()"]] == []


def test_a_kind_of_data_with_no_map_is_shown_by_its_residuals(static):
    (known,) = static.geodesy
    tilts = replace(known, name="tilts", data=object(), modelled=None, offsets=None)
    page = source_page(replace(static, geodesy=[known, tilts]))
    assert [section.title for section in page.sections] == [
        "Slip",
        "Static stress",
        "Geodetic fits",
    ]
    horizontal, vertical, residuals = page.sections[-1].pictures
    assert "horizontal" in horizontal.caption
    assert "vertical" in vertical.caption
    assert residuals.caption.startswith("tilts: the residuals")
    drawn = residuals.figure.axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, (known.observed - known.predicted) / known.sigma)
    assert "Fit to tilts" in [headline.name for headline in page.headlines]
