"""Rupture models in and out."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import obspy
import pytest
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE
from support.samples import FSP, PARAM, SRF
from support.scenes import BAND, FAULT, HYPOCENTER, RUPTURE, SLIP, SOURCE, STATIONS, segment

import ruptcore
import ruptinv as ri

TIME = datetime(2020, 1, 2, 3, 4, 5, 600000, UTC)
BENT = ri.Fault(
    [
        segment(),
        replace(segment(), latitude=61.15, longitude=-149.7, strike=60, subfault=(8e3, 2e3)),
    ],
    HYPOCENTER,
)
WINDOWS = ri.SlipModel(
    *(BENT, CRUST, replace(RUPTURE, windows=3, window_step=1.5)),
    np.random.default_rng(0).uniform(-0.5, 1, (16, 3)).clip(0),
    rake=np.random.default_rng(1).uniform(110, 150, 16),
)


def read(tmp_path, text):
    (tmp_path / "r").write_text(text)
    return ri.read_rupture(tmp_path / "r")


def test_an_fsp_from_the_bottom_up_across_the_date_line(tmp_path):
    model = read(tmp_path, FSP)
    assert model.slip == pytest.approx([1, 2, 3, 4, 5, 0])
    assert model.fault.depth == pytest.approx([3500] * 3 + [4500] * 3)
    assert model.fault.latitude[[0, 3]] == pytest.approx([0.00783, -0.00783], abs=2e-5)
    assert model.fault.longitude[[0, 2]] == pytest.approx([179.98203, -179.98203], abs=2e-5)
    source = ri.imported_source(model, HALF_SPACE)
    assert source.rupture.lags == pytest.approx([0, 0.4])
    assert source.window_slip[3] == pytest.approx([1, 3])
    assert source.rupture_time[1] == pytest.approx(0.4, abs=1e-3)
    assert source.moment == pytest.approx(15 * 4e6 * HALF_SPACE.rigidity(0))
    assert model.moment == pytest.approx(1.2e18)
    ri.write_rupture(tmp_path / "a.geojson", model)
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    kinds = [feature["geometry"]["type"] for feature in features]
    assert kinds == ["Polygon", "MultiPolygon", "Polygon"] * 2 + ["Point"]
    west, east = (np.array(part[0]) for part in features[1]["geometry"]["coordinates"])
    assert (west[:, 0].min(), east[:, 0].max()) == pytest.approx((179.991, -179.991), abs=1e-3)
    assert np.sum(west[:-1, 0] * west[1:, 1] - west[1:, 0] * west[:-1, 1]) > 0
    assert features[1]["properties"]["slip_m"] == 2


def test_a_param_is_placed_by_its_outline(tmp_path):
    model = read(tmp_path, PARAM)
    assert (*model.fault.depth, *model.slip, model.moment) == pytest.approx(
        (5e3, 5e3, 1, 0.5, 1.8e17)
    )
    assert model.fault.latitude == pytest.approx([-0.009044, 0.009044], abs=1e-5)
    time = np.linspace(0, 2, 201)
    assert time[model.slip_rates[1](time).argmax()] == 0.5


def test_an_srf_with_two_components_of_slip(tmp_path):
    model = read(tmp_path, SRF)
    assert (*model.slip, *model.rake % 360) == pytest.approx((1, 0.5, 170, 53.13), rel=1e-4)
    assert model.moment == pytest.approx(2500 * 3000**2 * 4e6 * 1.5)
    assert model.slip_rates[0].centroid == pytest.approx(0.625)
    assert model.fault.hypocenter.latitude == pytest.approx(-0.009044, abs=1e-5)


@pytest.mark.parametrize("name", ["fsp", "srf", "srf1"])
@pytest.mark.parametrize("source", [SOURCE, WINDOWS], ids=["simple", "bent"])
def test_what_is_written_gives_the_same_slip_moment_and_waves(tmp_path, name, source):
    ri.write_rupture(tmp_path / "r", source, format=name, origin_time=TIME)
    model = ri.read_rupture(tmp_path / "r")
    assert model.slip == pytest.approx(source.slip, abs=1e-6)
    assert model.moment == (None if name == "srf1" else pytest.approx(source.moment, rel=1e-6))
    assert (model.origin_time, model.notes) == (None if name == "srf1" else TIME, ())
    again = ri.imported_source(model, CRUST)
    assert again.moment == pytest.approx(source.moment, rel=1e-5)
    waves = [ri.forward(each, STATIONS[2:5], BAND).traces for each in (again, source)]
    assert relative_error(*waves) < (0.001 if name == "fsp" else 0.01)


def test_cmtsolution_as_obspy_reads_it(tmp_path):
    ri.write_rupture(tmp_path / "CMTSOLUTION", SOURCE, origin_time=TIME)
    events = obspy.read_events(tmp_path / "CMTSOLUTION")
    tensors = [event.focal_mechanisms[0].moment_tensor for event in events]
    assert sum(tensor.scalar_moment for tensor in tensors) == pytest.approx(SOURCE.moment, rel=1e-5)
    parts = [tensors[0].tensor[f"m_{name}"] for name in ("rr", "tt", "pp", "rt", "rp", "tp")]
    beachball = pytest.importorskip("obspy.imaging.beachball")
    plane = beachball.mt2plane(beachball.MomentTensor(parts, 0))
    planes = [
        (plane.strike, plane.dip, plane.rake),
        beachball.aux_plane(plane.strike, plane.dip, plane.rake),
    ]
    assert min(np.abs(np.subtract(p, (40, 65, 130))).max() for p in planes) < 0.1
    lags = [event.preferred_origin().time - obspy.UTCDateTime(TIME) for event in events]
    assert lags == pytest.approx(SOURCE.rupture_time[SLIP > 0] + 1, abs=1e-3)


def test_another_reader_takes_our_srf(tmp_path):
    srf = pytest.importorskip("source_modelling.srf", reason="needs the extra peers")
    for name in ("srf", "srf1"):
        ri.write_rupture(tmp_path / name, WINDOWS, format=name, origin_time=TIME)
        theirs = srf.read_srf(tmp_path / name)
        assert theirs.points["slip"].to_numpy() / 100 == pytest.approx(WINDOWS.slip, abs=1e-5)
        assert theirs.points["tinit"].to_numpy() == pytest.approx(WINDOWS.rupture_time, abs=1e-4)
        assert list(theirs.header["nstk"]) == [4, 2]
        total = np.ravel(theirs.slip.sum(axis=1)) * theirs.dt / 100
        assert total == pytest.approx(WINDOWS.slip, abs=1e-4)


def test_a_comparison_across_grids_and_planes():
    fine = ri.Fault([segment(subfault=2e3, dip=70)], HYPOCENTER)
    doubled = 2 * np.kron(SLIP.reshape(2, 4), np.ones((2, 2))).ravel()
    result = ri.compare_slip(SOURCE, ri.SlipModel(fine, CRUST, RUPTURE, doubled))
    assert result.slip == pytest.approx(2 * SLIP)
    assert (result.correlation, result.overlap) == pytest.approx((1, 1))
    first, last = (ri.SlipModel(FAULT, CRUST, RUPTURE, np.eye(8)[i]) for i in (0, 7))
    apart = ri.compare_slip(first, last)
    assert (apart.correlation, apart.centroid_distance) == pytest.approx(
        (-1 / 7, np.hypot(12e3, 4e3))
    )
    with pytest.raises(ri.InputError, match="lie apart"):
        start = replace(HYPOCENTER, latitude=20)
        far = ri.Segment.through(
            start, (0, 0), strike=0, dip=90, rake=0, length=9e3, width=9e3, subfault=3e3
        )
        ri.compare_slip(SOURCE, ri.SlipModel(ri.Fault([far], start), CRUST, RUPTURE, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FSP[: FSP.rindex("  0.01566")], "6 subfaults are announced, but there are 5"),
        (FSP.replace("5.000  5.000", "5.0x0  5.000"), "line 15: '5.0x0' is not a number"),
        (FSP.replace("0.01566   180.00000", "0.91566   180.00000"), "off the plane"),
        (FSP[:-3], "cut short"),
        (SRF.replace("2 1 4.0", "2e6 1 4.0"), "limit of 200,000"),
        (SRF.replace("2 0.0 0", "2 5.0 0"), "opens here"),
        (SRF[: SRF.rindex(" 0.00000e+00 8")], "cut short"),
        ("x,y\n1,2\n", "not an .fsp"),
    ],
)
def test_defects_are_named(tmp_path, text, message):
    with pytest.raises(ri.InputError, match=message):
        read(tmp_path, text)


def test_timing_that_a_file_lacks_must_be_given(tmp_path):
    model = read(tmp_path, FSP.replace("    TW1    TW2", " A B").replace("2.5 km/s", "999 km/s"))
    with pytest.raises(ri.InputError, match="give a rupture velocity"):
        ri.write_rupture(tmp_path / "a.srf", model)
    assert not (tmp_path / "a.srf").exists()
    source = ri.imported_source(model, CRUST, replace(RUPTURE, slip_rate=ruptcore.Boxcar(3)))
    assert (source.rupture_time[1], source.rise_time[1]) == pytest.approx((0.5 + 1 / 2.6, 3), 1e-3)


def test_files_as_other_programs_wrote_them(outside_data, tmp_path):
    folder = outside_data("rupture_models")
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        model = ri.read_rupture(folder / row["file"])
        fault, slip = model.fault, model.slip
        assert " ".join(map(str, np.bincount(fault.segment_index))) == row["subfaults_per_segment"]
        assert model.window_slip.shape[1] == max(int(row["time_window_columns"] or 0), 1)
        sizes = float(row["peak_slip_m"]), float(row["mean_slip_m"])
        assert (slip.max(), slip.mean()) == pytest.approx(sizes, abs=6e-5)
        ours = {"header_moment_nm": model.stated_moment, "summed_moment_nm": model.moment}
        for name, value in (ours | {"potency_m3": slip @ fault.area}).items():
            assert not row[name] or value == pytest.approx(float(row[name]), rel=5e-4), row
        half = np.array([patch.width * patch.down[2] / 2 for patch in fault.cells.patches])
        depths = (fault.depth - half * (row["coordinates_refer_to"] == "top-center")) / 1e3
        # A .param lists some point within each subfault, and a note tells of any other move.
        moved = row["format"] == "usgs_param" or any("by" in note for note in model.notes)
        listed = float(row["min_listed_depth_km"]), float(row["max_listed_depth_km"])
        assert (depths.min(), depths.max()) == pytest.approx(listed, abs=1.2 if moved else 0.006)
        ri.write_rupture(tmp_path / "a.fsp", model)
        again = ri.read_rupture(tmp_path / "a.fsp")
        assert again.slip == pytest.approx(slip, abs=1e-5)
        assert (again.moment or 0) == pytest.approx(model.moment or 0, rel=1e-5)
    assert len(rows) == 22
    both = (ri.read_rupture(folder / f"usgs_antofagasta_1995.{kind}") for kind in ("fsp", "param"))
    assert ri.compare_slip(*both).centroid_distance < 100
