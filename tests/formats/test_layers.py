"""Velocity models of other programs."""

import csv

import numpy as np
import pytest
from support.models import CRUST
from support.samples import MODELS

import ruptinv as ri
from ruptinv.formats.layers import model_and_notes
from ruptinv.formats.layers.writing import WRITABLE, write_model

LAYERS = [[0, 2e3], [4e3, 6e3], [2e3, 3.5e3], [2200, 2700], [200, 600], [100, 300]]


def table(model):
    return np.array([model.top, model.vp, model.vs, model.density, model.qp, model.qs])


def read(tmp_path, text, name=None, encoding="utf-8"):
    (tmp_path / "m").write_text(text, encoding, newline="")
    return model_and_notes(tmp_path / "m", name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("name", MODELS)
def test_each_format_is_told_by_its_content(tmp_path, name, encoding):
    model, _ = read(tmp_path, MODELS[name].replace("\n", "\r\n"), encoding=encoding)
    assert table(model) == pytest.approx(np.array(LAYERS))


@pytest.mark.parametrize("name", WRITABLE)
def test_what_is_written_reads_back(tmp_path, name):
    write_model(tmp_path / "m", CRUST, name)
    assert table(model_and_notes(tmp_path / "m")[0]) == pytest.approx(table(CRUST))


def test_bare_columns_with_a_title_and_decimal_commas(tmp_path):
    text = "# vp and vs of a région\n" + MODELS["fk"].replace(".", ",").replace(" ", ";")
    assert table(read(tmp_path, text, encoding="cp1252")[0]) == pytest.approx(np.array(LAYERS))


def test_what_is_missing_is_filled_and_told(tmp_path):
    (tmp_path / "m").write_text("top_km,vp_km_s,vs_km_s\n0,5,3\n")
    with pytest.warns(UserWarning, match="it gives no") as caught:
        model = ri.read_model(tmp_path / "m")
    assert table(model)[3:, 0] == pytest.approx([2370, 600, 300])
    assert len(caught) == 3


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("5 3.2 1.75\n0 3.6 1.73\n", ["fk-ratio", "axitra"]),
        ("5 1.0 1.8 2.0\n0 1.3 2.2 2.1\n", ["fk", "fk-ratio"]),
        ("0 4 2 2.2 200 100\n2 6 3.5 2.7 600 300\n", ["axitra", "nd"]),
        ("2\n5 3 2 2.2 200 100\n9 6 3.5 2.7 600 300\n", ["bbp", "wisp"]),
        ("2 2.0 4.0 2.2 200 100\n0 3.5 6.0 2.7 600 300\n", ["fk"]),
    ],
)
def test_a_doubtful_order_gets_a_question_that_a_format_answers(tmp_path, text, choices):
    with pytest.raises(ri.InputError, match="Is it " + ".*".join(f'"{c}"' for c in choices)):
        read(tmp_path, text)
    answers = {table(read(tmp_path, text, name)[0]).tobytes() for name in choices}
    assert len(answers) == len(choices)


def test_a_gradient_keeps_its_travel_time_and_stops_at_the_core(tmp_path):
    text = "0 4 2 2.2\n20 7 4 2.9\n20 8 4.5 3.3\n50 8 4.5 3.3\n50 8 0 10\n90 9 0 11\n"
    model, notes = read(tmp_path, text)
    assert (model.top[-1], model.vs[0], model.vs[-1]) == (20e3, 2e3, 4.5e3)
    assert np.diff(model.top) @ (1 / model.vs[:-1]) == pytest.approx(10 * np.log(2), rel=1e-4)
    assert "flat layers" in notes[0]


def test_speeds_at_another_reference_frequency(tmp_path):
    model, _ = read(tmp_path, MODELS["model96"].replace("1 1\n0", "1 10\n0"))
    assert model.vs[0] * (1 + np.log(10) / np.pi / 100) == pytest.approx(2e3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODELS["bbp"].replace("2\n", "3\n", 1), "announces 3 layers but has 2"),
        (MODELS["bbp"].replace("2\n", "1e9\n", 1), "limit of 10,000"),
        (MODELS["model96"].replace("ISOTROPIC", "TRANSVERSE ISOTROPIC"), "only ISOTROPIC"),
        ("3 1.5 0 1.03 200 100\n0 6 3.5 2.7 600 300\n", "line 1: .*remove any water"),
        (MODELS["csv"][:52], "line 2: vs_km_s is empty"),
        ("Dear colleague,\nhere it is.\n", "not a velocity model"),
    ],
)
def test_defects_are_named(tmp_path, text, message):
    with pytest.raises(ri.InputError, match=message):
        read(tmp_path, text)


def test_files_as_other_programs_wrote_them(outside_data):
    folder = outside_data("velocity_models")
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        model = model_and_notes(folder / row["file"])[0]
        ours = table(model)[:, int(row["layer"]) - 1] / [1e3, 1e3, 1e3, 1e3, 1, 1]
        for value, cell in zip(ours, list(row.values())[3:], strict=True):
            assert not cell or value == pytest.approx(float(cell), rel=1e-5), row
        if not row["file"].endswith(".nd"):
            assert len(model) == sum(other["file"] == row["file"] for other in rows)
    assert len(rows) > 70
