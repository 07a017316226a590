"""Records that are clipped, copied, drifting or without a time."""

from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST
from support.scenes import BAND, BROADBAND, FAULT, RUPTURE, SOURCE, STATIONS

import ruptinv as ri
from ruptinv.data.records import handled

LOW_PASS = ri.Processing(band=(0, 0.3), window=(0, 40), quantity="acceleration")


@pytest.fixture(scope="module")
def records():
    return ri.forward(
        SOURCE, STATIONS[:3], replace(BROADBAND, fit="acceleration", dt=0.02)
    ).records()


def compared(records, processing=LOW_PASS):
    return ri.compare(SOURCE, ri.Waveforms(records, processing))


def test_flaws_are_reported_with_a_remedy(records):
    z, n, e, z1, n1, e1, *_ = records
    assert not compared(records).warnings
    most = 0.4 * np.abs(z.values).max()
    flawed = [
        replace(z, values=z.values.clip(-most, most)),
        n,
        replace(e, values=n.values),
        replace(z1, timed=False),
        replace(n1, high_pass=0.1),
        handled(e1, label="velocity"),
    ]
    said = "\n".join(compared(flawed).warnings)
    for message in (
        "S0.BXZ looks clipped",
        "BXE has the same samples as XX.S0.BXN",
        "start_s",
        "archive has filtered XX.S1",
        "says velocity",
    ):
        assert message in said


def test_a_stated_quantity_is_used_and_cannot_be_contradicted(records):
    stated = [replace(record, quantity="acceleration") for record in records]
    assert compared(stated, BAND).variance_reduction > 99.9
    with pytest.raises(ri.InputError, match="holds acceleration, not velocity"):
        compared(stated, replace(BAND, quantity="velocity"))


@pytest.mark.parametrize("tilt", [0, 1e-4, -3e-3])
def test_a_baseline_correction_keeps_the_static_offset(records, tilt):
    time = records[0].start + 0.02 * np.arange(len(records[0].values))
    tilted = [replace(r, values=r.values + 0.01 + tilt * (time > 6.5)) for r in records[:3]]

    def error(processing):
        traces = compared(tilted, processing).traces
        return relative_error(*np.array([(t.observed, t.predicted) for t in traces]).swapaxes(0, 1))

    assert error(replace(LOW_PASS, correct_baseline=True)) < 0.03
    assert (error(LOW_PASS) > 0.3) == bool(tilt)


def test_a_baseline_needs_rest_on_both_sides(records):
    for cut, message in ((slice(900, None), "starts too late"), (slice(1500), "ends too soon")):
        short = replace(
            records[0], values=records[0].values[cut], start=-15 + 0.02 * (cut.start or 0)
        )
        with pytest.raises(ri.InputError, match=message):
            compared([short], replace(LOW_PASS, correct_baseline=True))


@pytest.mark.parametrize("first", [300, 910])
def test_start_times_are_found_from_a_rough_source(records, first):
    lost = [replace(r, values=r.values[first:], start=0, timed=False) for r in records[3:]]
    waveforms = ri.Waveforms([*records[:3], *lost], replace(BAND, quantity="acceleration"))
    for source, slack in ((SOURCE, 0.05), (ri.SlipModel(FAULT, CRUST, RUPTURE, 1.0), 0.8)):
        found = ri.align(source, waveforms).records
        assert [r.start for r in found] == pytest.approx(
            [-15] * 3 + [0.02 * first - 15] * 6, abs=slack
        )
        assert "is taken to start" in found[3].notes[0]
