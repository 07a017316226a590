"""Catalogue solutions."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.samples import cmtsolution

import ruptcore
import ruptinv as ri
from ruptinv.formats.events import both_planes

CMT = cmtsolution("2009  4  6  1 32 39.50", 42.3, 13.4, 8.8, (140, 50, -90), 10**18.55)


@pytest.mark.parametrize("saved", ["ascii", "utf-16", "QUAKEML"])
def test_the_hypocentre_is_taken_and_not_the_centroid(tmp_path, saved):
    (path := tmp_path / "e [1]").write_text(
        CMT, "ascii" if saved.isupper() else saved, newline="\r\n"
    )
    if saved == "QUAKEML":
        obspy.read_events(path.open("rb")).write(str(path), saved)
    event = ri.read_event(path)
    assert event.origin_time == datetime(2009, 4, 6, 1, 32, 39, 500000, UTC)
    assert event.hypocenter == ri.Hypocenter(42.3, 13.4, 8800)
    assert event.magnitude == pytest.approx(6.3, abs=1e-4)
    assert np.array(event.planes) == pytest.approx(
        np.array([(320, 40, -90), (140, 50, -90)]), abs=0.01
    )


def test_ndk_as_obspy_ships_it():
    if not (path := Path(obspy.__file__).parent / "io/ndk/tests/data/C200604092050A.ndk").exists():
        pytest.skip("this ObsPy has no test data")
    event = ri.read_event(path)
    assert event.hypocenter == ri.Hypocenter(-20.45, -70.24, 34600)
    assert np.array(event.planes) == pytest.approx(np.array([(49, 30, 106), (211, 61, 81)]), abs=1)


def test_several_events_and_none(tmp_path):
    (tmp_path / "e").write_text(CMT + "\n" + CMT.replace("2009", "2010"))
    with pytest.raises(ri.InputError, match=r"2 of its 2 events.*2009-04-06"):
        ri.read_event(tmp_path / "e")
    assert ri.read_event(tmp_path / "e", "2010").origin_time.year == 2010
    (tmp_path / "e").write_text(CMT[:150])
    with pytest.raises(ri.InputError, match="replace it"):
        ri.read_event(tmp_path / "e")


@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
def test_the_other_plane_has_the_same_tensor_and_is_at_right_angles(strike, dip, rake):
    one, other = both_planes((strike, dip, rake))
    assert ruptcore.double_couple(*other) == pytest.approx(ruptcore.double_couple(*one), abs=1e-6)
    normals = [ruptcore.mechanism.fault_axes(*plane[:2])[2] for plane in (one, other)]
    assert np.dot(*normals) == pytest.approx(0, abs=1e-6)
