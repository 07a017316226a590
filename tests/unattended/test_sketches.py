"""The rough synthetics of a search against exact ones, and what records show at long periods."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support import quake
from support.scenes import away

import ruptcore
import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.data.long_periods import carried_corner, keeps_offsets, noise_corner
from ruptinv.predict.data_set import Region
from ruptinv.predict.record_sketch import RecordSketch
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens

RUPTURE = ri.Rupture(velocity=2700, slip_rate=ruptcore.Triangle(1.6))


def records_on(fault, processing):
    return Records(
        fault, quake.layers(), ri.Waveforms(quake.records(), processing), Greens(1e-3, ())
    )


@pytest.mark.parametrize("band", [(0.04, 0.3), (0, 0.15)])
def test_a_sketch_serves_a_fault_outside_its_table_within_three_per_cent(band):
    processing = replace(quake.BAND, band=band)
    region = Region(deepest=8e3, reach=5e3, finest=1e3, slowest_front=2e3, advance=0.0)
    sketch = RecordSketch(records_on(quake.plane(), processing), region)
    sketch.compute(1, silent)
    moved = quake.plane(ri.Hypocenter(*away(70, 4e3, quake.START), 12e3), strike=55, dip=40)
    slip = np.random.default_rng(0).uniform(size=len(moved))
    source = ri.SlipModel(moved, quake.layers(), RUPTURE, slip)
    exact = records_on(moved, processing)
    exact.plan(2700, 0.0)
    exact.compute(1, silent)
    pairs = zip(
        sketch.on(moved).predict(source, {}),
        exact.in_few_samples().predict(source, {}),
        strict=True,
    )
    assert max(np.linalg.norm(rough - true) / np.linalg.norm(true) for rough, true in pairs) < 0.03


def high_passed(records, corner, both_ways=False):
    sections = signal.butter(4, corner, "highpass", fs=4, output="sos")
    apply = signal.sosfiltfilt if both_ways else signal.sosfilt
    return [replace(record, values=apply(sections, record.values)) for record in records]


def clean(quantity):
    broad = ri.Processing(band=(0, 0.7), window=(-40, 110), fit=quantity, zero_phase=True, dt=0.25)
    return ri.forward(quake.truth(), quake.STATIONS[:5], broad, tolerance=1e-3).records()


def test_synthetics_with_a_prefilter_match_records_that_scipy_has_filtered():
    records = high_passed(clean("velocity"), 0.08)
    told = replace(quake.BAND, prefilter=(0.08, 0))
    assert ri.compare(quake.truth(), ri.Waveforms(records, told)).variance_reduction > 99.9
    assert ri.compare(quake.truth(), ri.Waveforms(records, quake.BAND)).variance_reduction < 0


@pytest.mark.parametrize("corners", [(0, 0), (0.2, 0.1), (-1, 0), (0.1,)])
def test_a_prefilter_that_is_none_is_refused(corners):
    with pytest.raises(ri.InputError, match="prefilter"):
        replace(quake.BAND, prefilter=corners)


@pytest.mark.parametrize("quantity", ["displacement", "acceleration"])
def test_a_high_pass_is_noticed_only_where_there_is_one(quantity):
    records = clean(quantity)
    assert carried_corner(records, quantity) == 0
    for corner, both_ways in ((0.05, False), (0.1, True)):
        found = carried_corner(high_passed(records, corner, both_ways), quantity)
        assert found == pytest.approx(corner, rel=0.35)


def test_noise_and_tilt_raise_the_band():
    records = clean("acceleration")
    assert noise_corner(records, "acceleration", end=40, top=0.3) < 0.01
    random = np.random.default_rng(0)
    noisy = [
        replace(each, values=each.values + 0.003 * random.normal(size=len(each.values)))
        for each in records
    ]
    assert 0.03 < noise_corner(noisy, "acceleration", end=40, top=0.3) < 0.2
    tilted = [
        replace(each, values=each.values + 1e-3 * (np.arange(len(each.values)) > 200))
        for each in records
    ]
    assert 0.02 < noise_corner(tilted, "acceleration", end=40, top=0.3) < 0.2


def test_permanent_offsets_are_told_from_filtered_displacements():
    records = clean("displacement")
    assert keeps_offsets(records)
    assert not keeps_offsets(high_passed(records, 0.05))
