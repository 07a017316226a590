"""The findings of Dreger (1993), and a published moment tensor."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.measures import relative_error
from support.projects import succeed
from support.regional import BODY, SC, START, TRUTH, recorded, ring
from support.scenes import away

import ruptinv as ri
from ruptcore import double_couple, kagan_angle
from ruptinv.project.load import Project

BYRON = Path(__file__).with_name("byron_2019_mt.toml")
# Metres towards the first station and down, and the stations' azimuths from the first one's.
CASES = {
    "10 km towards one station": (10e3, 0, [0]),
    "10 km across one station": (10e3, 0, [90]),
    "10 km, both": (10e3, 0, [0, 90]),
    "4 km down, one station": (0, 4e3, [0]),
    "4 km down, 20 degrees apart": (0, 4e3, [0, 20]),
    "4 km down, 105 degrees apart": (0, 4e3, [0, 105]),
}


def mislocated(case):
    """Section 2.3.1. His geometry was in figures, so ours is 150 km and goes round the compass."""
    (sideways, down, azimuths), results = CASES[case], []
    for first in range(0, 360, 45):
        start = ri.Hypocenter(*away(first, sideways, START), START.depth + down)
        records = recorded(TRUTH, ring(*np.add(first, azimuths)))
        search = ri.PointSearch(depths=[start.depth], durations=[1], max_shift=4, replicates=0)
        results.append(ri.invert_point(start, SC, ri.Waveforms(records, BODY), search))
    return kagan_angle([r.source.tensor for r in results], TRUTH.tensor), results


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_mislocation_usually_turns_the_mechanism_little(case):
    errors, _ = mislocated(case)
    assert np.median(errors) < (10 if len(CASES[case][2]) > 1 else 25)
    assert errors.min() < 7
    if max(CASES[case][2]) - min(CASES[case][2]) >= 90:
        assert errors.max() < 15


def test_his_amplitude_ratios_point_south_west():
    """Table 4.4, with the second aftershock where there is one."""
    main, after = [0.32, 0.14, 0.43, 0.28, 0.34, 0.29], [0.90, 0.51, 0.85, 0.73, 0.61, 0.87]
    found = ri.directivity([44, 344, 232, 117, 277, 102], main, after)
    assert found.azimuth == pytest.approx(225, abs=22.5)


def test_his_stress_drop():
    """Section 4.1.3: 460 bars; and 265 for Upland. His area of 5.6 square km implies 3.5 km/s."""
    assert ri.duration_stress_drop(2.5e17, 1.2, 3500) == pytest.approx(26.5e6, rel=0.01)
    assert ri.duration_stress_drop(2.5e17, 1.0, 3500) == pytest.approx(46e6, rel=0.01)


def test_byron(outside_data, tmp_path):
    summary = succeed(
        "point", BYRON, "--data", outside_data("byron_2019_mt"), output=tmp_path / "out"
    )
    assert kagan_angle(summary["moment_tensor_nm"], double_couple(233, 65, -5)) < 12
    assert summary["mw"] == pytest.approx(4.36, abs=0.07)
    assert summary["variance_reduction_percent"] >= 70
    assert summary["reliable"]


def test_byron_at_the_published_depth_and_shifts_has_the_published_tensor(outside_data):
    project = Project(BYRON, data := outside_data("byron_2019_mt"), faultless=True)
    group, later = project.waveforms(0), ("QRDG", "RUSS", "MNRC")
    records = [replace(r, start=r.start - 1 - (r.station.code in later)) for r in group.records]
    search = ri.PointSearch(depths=[10e3], durations=[0.01], kind="full", replicates=0)
    result = ri.invert_point(
        project.hypocenter, project.model, replace(group, records=records), search
    )
    published = np.loadtxt(
        data / "recomputed_with_corrected_response.csv", delimiter=",", skiprows=1
    )
    assert relative_error(result.source.tensor, published[0, -6:]) < 0.03
