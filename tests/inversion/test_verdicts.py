"""Verdicts and warnings about records are known by their codes."""

from dataclasses import replace

import numpy as np

import ruptinv as ri
from ruptcore import LayeredModel
from ruptinv.data.notes import merged
from ruptinv.data.screening import Screened
from ruptinv.notices import Notice, codes

MODEL = LayeredModel([0], [6000], [3500], [2700])
PROCESSING = ri.Processing(band=(0.05, 0.5), window=(0, 40))


def record(code, **changes):
    noise = np.random.default_rng(list(code.encode())).normal(size=600)
    sound = ri.Record(ri.Station(code, 42.1, 13.0), "HNZ", 1e-3 * noise, dt=0.1, start=0.0)
    return replace(sound, **changes)


def screened(records, **selection):
    group = ri.Waveforms(records, PROCESSING, **selection)
    return Screened(MODEL, group, (5e3, 5e3), lambda group, station: 10e3)


def test_each_kind_of_verdict_has_its_code_and_only_a_choice_draws_no_warning():
    records = [
        record("USED"),
        record("OUT"),
        record("ZERO"),
        record("CLOCK", timed=False),
        record("LATE", start=500.0),
        record("DEAD", values=np.ones(600)),
        record("GAP", values=np.where(np.arange(600) == 100, np.nan, 1.0)),
    ]
    found = screened(records, exclude=["OUT"], weights={"ZERO": 0})
    expected = ["", "excluded", "excluded", "untimed", "outside_window", "no_signal", "faulty"]
    assert [verdict.code for verdict in found.verdicts] == expected
    *others, faulty = found.verdicts
    assert all(verdict.cause == verdict.reason for verdict in others)
    assert faulty.reason == f'{faulty.cause}, or exclude "GAP.HNZ"'
    assert [warning.code for warning in found.warnings] == ["unused_record"] * 4


def test_every_doubt_about_a_record_that_is_used_has_a_code():
    sound = record("A")
    records = [
        sound,
        record("COPY", values=sound.values),
        record("CLIP", values=np.clip(np.sin(np.arange(600) / 7), -0.8, 0.8)),
        record("CM", values=1e5 * sound.values),
        record("CUT", high_pass=0.1),
        record("NOTE", notes=("NOTE.HNZ: its clock drifts",)),
    ]
    assert [warning.code for warning in screened(records).warnings] == [
        "record_note",
        "clipped",
        "same_samples",
        "filtered_by_archive",
        "implausible_size",
    ]


def test_notes_keep_their_codes_when_they_are_merged():
    notes = merged([Notice("late", "A.Z: it is late"), Notice("late", "B.Z: it is late"), "plain"])
    assert notes == ["A.Z, B.Z: it is late", "plain"]
    assert codes(notes) == {"late"}
