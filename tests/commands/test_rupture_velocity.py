"""The rupture velocity that a result reports is one that its front had."""

import json

import numpy as np
import pytest
from support.projects import FORWARD, INVERT, run

import ruptinv as ri
from ruptcore import Triangle
from ruptinv.source.front_speed import front_speed

SECOND_SEGMENT = """
[[fault.segment]]
latitude = 41.94
longitude = 13.08
top_km = 2.2
strike_deg = 140
dip_deg = 50
rake_deg = -90
length_km = 4
width_km = 8
subfault_km = 4
"""


def with_own(text, speed):
    return text.replace("subfault_km = 4\n", f"subfault_km = 4\nvelocity_km_s = {speed}\n")


def job(project, command, text):
    """The summary, what was printed, and the page."""
    (project / "a.toml").write_text(text)
    result = run(command, project / "a.toml", "--output", project / "out")
    assert result.exit_code == 0, result.output
    summary = json.loads((project / "out/summary.json").read_text())
    return summary, result.stdout, (project / "out/report.html").read_text()


def test_a_scan_that_no_segment_takes_part_in(project):
    scanned = INVERT.replace("velocity_km_s = 2.5", "velocity_km_s = [1.5, 2.0, 3.0]")
    summary, printed, page = job(project, "invert", with_own(scanned, 2.5))
    assert summary["rupture_velocity_km_s"] == 2.5
    assert summary["velocity_scan"]["rupture_velocity_km_s"] == [2.5]
    assert summary["rupture_velocity_interval_km_s"] is None
    assert sum("was not scanned" in warning for warning in summary["warnings"]) == 1
    assert "edge of the scan" not in str(summary["warnings"])
    assert "Rupture velocity    2.5 km/s\n" in printed
    assert "<dd>2.5 km/s" in page
    assert ri.read_rupture(project / "out/rupture.fsp").velocity == 2500


def test_segments_with_speeds_of_their_own(project):
    text = with_own(FORWARD, 3.0) + with_own(SECOND_SEGMENT, 1.5)
    summary, printed, page = job(project, "forward", text)
    # 12 km at 3 km/s and 4 km at 1.5 km/s are 16 km in 6.67 s.
    assert summary["rupture_velocity_km_s"] == pytest.approx(2.4)
    assert summary["segment_velocity_km_s"] == [3.0, 1.5]
    assert "2.4 km/s, the mean over the fault" in printed
    assert "3.00 / 1.50 km/s" in printed
    assert "<dd>2.4 km/s<small>the mean" in page
    assert "<td>1.5 km/s</td>" in page


def test_given_rupture_times_outrank_the_velocity(project):
    text = FORWARD.replace("slip_m = 0.5", 'slip = "truth/slip.csv"')
    summary, printed, _ = job(project, "forward", text.replace("km_s = 2.5", "km_s = 3.2"))
    assert summary["rupture_velocity_km_s"] == pytest.approx(2.5, rel=1e-3)
    assert "from the given rupture times" in printed
    summary, _, _ = job(project, "forward", text)
    assert (summary["rupture_velocity_km_s"], summary["rupture_velocity_basis"]) == (2.5, "uniform")


@pytest.mark.parametrize(
    ("timing", "velocity", "segments", "basis"),
    [
        ({}, 2000, [2000, 2000], "uniform"),
        ({"segment_velocity": {0: 3000, 1: 3000}}, 3000, [3000, 3000], "uniform"),
        ({"segment_velocity": {1: 3000}}, 2000, [2000, 3000], "common"),
        ({"speed_factor": [1, 1, 1, 0.5]}, 1600, [2000, 4000 / 3], "mean"),
    ],
)
def test_the_figure_for_each_kind_of_front(timing, velocity, segments, basis):
    start = ri.Hypocenter(0, 0, 5e3)
    shape = {"strike": 0, "dip": 90, "rake": 0, "length": 8e3, "width": 4e3, "subfault": 4e3}
    fault = ri.Fault([ri.Segment.through(start, (x, 2e3), **shape) for x in (1e3, 7e3)], start)
    speed = front_speed(fault, ri.Rupture(velocity=2000, slip_rate=Triangle(1.0), **timing))
    assert (speed.velocity, speed.basis) == (pytest.approx(velocity), basis)
    assert speed.segments == pytest.approx(np.array(segments))
