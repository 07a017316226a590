"""What a search finds of a known earthquake, from Python."""

from dataclasses import replace

import numpy as np
import pytest
from support import quake
from support.scenes import away

import ruptcore
import ruptinv as ri
from ruptinv.notices import codes

FIRST_GUESS = ri.Rupture(velocity=2400, slip_rate=ruptcore.Triangle(1.6), windows=4)
OFF = ri.Hypocenter(*away(200, 3e3, quake.START), 11e3)


def searched(fault, records, search=None, bootstrap=None, **more):
    waveforms = ri.Waveforms(records, quake.BAND)
    search = search or ri.Search()
    return ri.invert(
        fault, quake.layers(), waveforms, FIRST_GUESS, search=search, bootstrap=bootstrap, **more
    )


@pytest.fixture(scope="module")
def result():
    """From near the auxiliary plane, with the hypocentre 3.6 km off and the origin time late."""
    fault = quake.plane(OFF, (24e3, 14e3), strike=181, dip=42, rake=66, length=48e3, width=21e3)
    early = [replace(record, start=record.start - 1.5) for record in quake.records()]
    return searched(fault, early, bootstrap=ri.Bootstrap(), magnitude=6.5)


def test_it_finds_the_plane_the_hypocentre_and_the_origin_time(result):
    fault = result.source.fault
    (segment,) = fault.segments
    assert (segment.strike, segment.dip, segment.rake) == pytest.approx((30, 60, 110), abs=4)
    north, east, _ = fault.cells.frame.project(quake.START.latitude, quake.START.longitude)
    assert np.linalg.norm([north, east, fault.hypocenter.depth - quake.START.depth]) < 2e3
    assert result.search.onset == pytest.approx(-1.5, abs=0.8)
    assert result.source.rupture.velocity == pytest.approx(2700, rel=0.15)
    assert result.search.lead.is_clear
    assert result.verdict.word == "reliable"


def test_the_fault_shrinks_to_the_slip(result):
    assert 24e3 < result.source.fault.segments[0].length < 40e3
    assert result.source.moment == pytest.approx(quake.truth().moment, rel=0.12)
    assert np.linalg.norm(quake.centroid(result.source) - quake.centroid(quake.truth())) < 1e3


def test_the_source_and_the_retimed_records_give_the_same_fit_again(result):
    assert result.search.time_zero == result.search.onset
    again = ri.compare(result.source, result.search.waveforms)
    assert again.variance_reduction == pytest.approx(result.fit.variance_reduction, abs=3)
    assert again.variance_reduction > 85


def test_the_delays_do_not_drift_together(result):
    delays = list(result.station_delays.values())
    assert len(delays) == 10
    assert abs(np.mean(delays)) < 1e-3 < np.std(delays)


def test_the_intervals_are_quantiles_of_the_draws_and_hold_the_truth(result):
    errors = result.uncertainty
    assert errors.moment_interval == pytest.approx(np.quantile(errors.moments, [0.05, 0.95]))
    truth = quake.truth()
    known = quake.ANGLES | {
        "moment": truth.moment,
        "centroid_depth": quake.centroid(truth)[2],
        "duration": ri.second_moments(truth).duration,
    }
    for name, value in known.items():
        low, high = errors.intervals[name]
        assert (low, high) == pytest.approx(np.quantile(errors.draws[name], [0.05, 0.95]))
        # Six intervals of 90 % need not all hold, so each gets half its width again.
        assert low - (high - low) / 2 < value < high + (high - low) / 2, name
        assert high - low < max(0.4 * value, 15), name


def test_the_stress_drops_of_the_draws_are_those_of_the_full_measure(result):
    source = result.source
    own = ri.stress_drop(source).mean
    for slip, factor in zip(
        result.uncertainty.slips[:5], result.uncertainty.draws["stress_drop_factor"], strict=False
    ):
        drawn = ri.SlipModel(source.fault, source.model, replace(source.rupture, windows=1), slip)
        assert factor == pytest.approx(ri.stress_drop(drawn).mean / own, rel=0.1)


def test_each_faulty_station_is_named_with_its_cause():
    records = quake.spoilt(quake.records(), "S0", factor=-1)
    records = quake.spoilt(records, "S3", swap=True)
    records = quake.spoilt(records, "S6", factor=0.1)
    found = searched(quake.plane(), records, ri.Search(geometry="fixed"))
    faults = {
        each.station.code: (each.code, each.can_be_mended) for each in found.search.station_faults
    }
    assert faults == {"S0": ("reversed", True), "S3": ("swapped", True), "S6": ("gain", False)}
    assert {trace.station.code for trace in found.fit.traces} == {f"S{i}" for i in range(10)} - {
        "S6"
    }
    assert (
        min(
            trace.variance_reduction
            for trace in found.fit.traces
            if trace.station.code in ("S0", "S3")
        )
        > 40
    )
    assert found.source.moment == pytest.approx(quake.truth().moment, rel=0.12)


def test_one_reversed_component_a_loud_station_and_mere_noise_are_told_apart():
    records = quake.spoilt(quake.records(), "S2", factor=-1, components="Z")
    records = quake.spoilt(records, "S5", factor=10)
    random = np.random.default_rng(0)
    records = [
        replace(each, values=random.permutation(each.values) * 3)
        if each.station.code == "S9"
        else each
        for each in records
    ]
    found = searched(quake.plane(), records, ri.Search(geometry="fixed"))
    causes = {each.station.code: each.cause for each in found.search.station_faults}
    assert causes.keys() == {"S2", "S5", "S9"}
    assert "component Z is reversed" in causes["S2"]
    assert "too loud" in causes["S5"]
    assert "no reversal, swap or shift" in causes["S9"]


def test_a_component_that_is_next_to_dead_is_named():
    records = quake.spoilt(quake.records(), "S4", factor=1e-4, components="E")
    (fault,) = searched(quake.plane(), records, ri.Search(geometry="fixed")).search.station_faults
    assert (fault.station.code, "component E" in fault.cause) == ("S4", True)


def test_a_whole_group_in_the_wrong_unit_is_set_aside():
    records = quake.spoilt(quake.spoilt(quake.records(), "S0", factor=100), "S5", factor=100)
    groups = [
        ri.Waveforms(records, quake.BAND, exclude=["S0", "S5"]),
        ri.Waveforms(records, quake.BAND, include=["S0", "S5"]),
    ]
    search = ri.Search(geometry="fixed")
    found = ri.invert(quake.plane(), quake.layers(), groups, FIRST_GUESS, search=search)
    assert [(each.group, each.code) for each in found.search.station_faults] == [(1, "gain")] * 2
    assert found.source.moment == pytest.approx(quake.truth().moment, rel=0.15)


def test_the_dip_passes_the_vertical():
    records = quake.records(strike=30, dip=84, rake=170)
    fault = quake.plane(position=(24e3, 8.9e3), strike=210, dip=86, rake=-170)
    found = searched(fault, records, ri.Search(both_planes=False))
    (segment,) = found.source.fault.segments
    assert (segment.strike, segment.dip, segment.rake) == pytest.approx((30, 84, 170), abs=4)
    assert found.search.other_plane is None
    assert found.fit.variance_reduction > 85


def test_periods_too_long_to_tell_the_planes_apart_show_both():
    few = [each for each in quake.records() if each.station.code in ("S1", "S4", "S7")]
    waveforms = ri.Waveforms(few, replace(quake.BAND, band=(0.015, 0.04)))
    rupture = replace(FIRST_GUESS, slip_rate=ruptcore.Triangle(12.0))
    found = ri.invert(
        quake.plane(), quake.layers(), waveforms, rupture, search=ri.Search(), bootstrap=None
    )
    assert "plane_undecided" in codes(found.verdict.reasons)
    assert (
        quake.angle_between(found.search.rival.fault.segments[0], found.source.fault.segments[0])
        > 60
    )


def test_several_segments_stay_where_they_are_and_the_rake_is_found():
    whole = quake.plane(rake=95).segments[0]
    halves = [
        replace(whole, latitude=latitude, longitude=longitude, length=16.5e3)
        for latitude, longitude in (away(azimuth, 8.25e3, whole) for azimuth in (210, 30))
    ]
    found = searched(ri.Fault(halves, quake.START), quake.records())
    assert [replace(each, rake=95) for each in found.source.fault.segments] == halves
    assert found.source.fault.rake == pytest.approx(110, abs=4)
    assert found.search.solved == ("along", "down", "rake", "onset", "speed")


def test_a_search_may_be_followed_by_a_smoothing():
    found = searched(
        quake.plane(strike=38),
        quake.records(),
        ri.Search(both_planes=False),
        regularisation=ri.Regularisation(smoothing=0.3),
    )
    assert found.smoothing == 0.3
    assert found.source.fault.segments[0].strike == pytest.approx(30, abs=4)


def test_a_users_weight_still_counts_beside_those_from_the_residuals():
    loud = quake.spoilt(quake.records(), "S1", factor=2)

    def moment(weight):
        waveforms = ri.Waveforms(loud, quake.BAND, weights={"S1": weight})
        search = ri.Search(geometry="fixed", timing=False)
        return ri.invert(
            quake.plane(),
            quake.layers(),
            waveforms,
            replace(FIRST_GUESS, velocity=2800),
            search=search,
            bootstrap=None,
        ).source.moment

    assert moment(30) > 1.2 * moment(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"search": True}, "must be a Search"),
        ({"velocities": [2000, 3000]}, "scans no velocities"),
        ({"magnitude": 6.5e18}, "magnitude"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ri.InputError, match=message):
        searched(quake.plane(), quake.records(), **arguments)
