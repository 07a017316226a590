"""Whatever is done to a file, our own parsers either read it or give our error, naming it."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import projects, samples

import ruptinv as ri
from ruptinv.formats.layers import model_and_notes
from ruptinv.formats.records.responses import read_instruments
from ruptinv.project import schema
from ruptinv.project.reading import read_settings


def records(path):
    return ri.read_records(path, "2000-01-01")


CASES = {
    **{name: (text, records) for name, text in samples.RECORDS.items()},
    **{name: (text, model_and_notes) for name, text in samples.MODELS.items()},
    **{name: (getattr(samples, name), ri.read_rupture) for name in ("FSP", "PARAM", "SRF")},
    "poles": (samples.POLES, lambda path: read_instruments([path])),
    "stations": (projects.STATIONS, ri.read_stations),
    "project": (projects.INVERT, lambda path: read_settings(path, schema.Settings)),
}
JUNK = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-308",
    "1e999",
    "nan",
    "x",
    "\n",
    "99999999999",
    "é",
    "\0",
    '"',
    ".",
    "²",
    "1 2",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([*JUNK, "cut", "line", "byte"])),
    min_size=1,
    max_size=3,
)


def damaged(text, where, junk):
    at = int(where * len(text))
    if junk == "cut":
        return text[:at]
    if junk == "byte":
        return text[:at] + text[at + 1 :]
    parts = list(re.finditer(r".*\n" if junk == "line" else r"[^\s,]+", text)) or [re.match("", "")]
    part = parts[int(where * (len(parts) - 1))]
    return text[: part.start()] + junk * (junk != "line") + text[part.end() :]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "damaged"


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=150)
@given(edits=EDITS)
def test_only_our_error(path, name, edits):
    text, read = CASES[name]
    for edit in edits:
        text = damaged(text, *edit)
    path.write_text(text, "utf-8")
    try:
        read(path)
    except ri.InputError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)


@pytest.mark.parametrize("name", [*samples.RECORDS, "FSP", "PARAM", "SRF"])
def test_no_cut_passes_for_the_whole(path, name):
    text, read = CASES[name]
    end = (
        text.rindex("/&")
        if name == "csmip"
        else text.index("End-of")
        if name == "cosmos"
        else len(text) - 1
    )
    for length in range(end - 1, end - 200, -1):
        path.write_text(text[:length])
        with pytest.raises(ri.InputError):
            read(path)
