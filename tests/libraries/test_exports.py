"""Exports, read as the other programs read them."""

import numpy as np
import obspy
import pytest
from scipy import signal
from support.measures import relative_error
from support.models import CRUST, TENSOR
from support.projects import run

import ruptcore
import ruptinv as ri

AZIMUTH = 37.0


def expected_zrt(quantity, depth, distance):
    greens = ruptcore.greens_functions(CRUST, [depth], [distance], 0.5, 180, max_frequency=0.5)
    up, north, east = getattr(greens, quantity)(TENSOR, [AZIMUTH], [2.0])[0, 0]
    turned = (north + 1j * east) * np.exp(-1j * np.radians(AZIMUTH))
    return np.array([up, turned.real, turned.imag])


def herrmann_sum(g):
    """Z, R and T from the ten functions, in cm for a tensor in units of 1e20 dyne cm."""
    (xx, yy, zz, xy, xz, yz), a = TENSOR / 1e13, np.radians(AZIMUTH)
    motion = [
        xx * (g[c + "SS"] * np.cos(2 * a) / 2 - g[c + "DD"] / 6 + g[c + "EX"] / 3)
        + yy * (-g[c + "SS"] * np.cos(2 * a) / 2 - g[c + "DD"] / 6 + g[c + "EX"] / 3)
        + zz * (g[c + "DD"] + g[c + "EX"]) / 3
        + xy * g[c + "SS"] * np.sin(2 * a)
        + (xz * np.cos(a) + yz * np.sin(a)) * g[c + "DS"]
        for c in "ZR"
    ]
    transverse = ((xx - yy) * np.sin(2 * a) / 2 - xy * np.cos(2 * a)) * g["TSS"]
    return np.array([*motion, transverse + (xz * np.sin(a) - yz * np.cos(a)) * g["TDS"]])


def test_herrmann(library, tmp_path):
    ri.export_library(
        library, "herrmann", tmp_path / "out", depths=[7e3], distances={"BK.A.00": 33e3}
    )
    traces = {
        path.suffix[1:]: obspy.read(path)[0] for path in (tmp_path / "out").glob("BK.A.00.7.0000.*")
    }
    assert [(t.stats.sac.b, t.stats.sac.dist) for t in traces.values()] == [(0, 33)] * 10
    motion = herrmann_sum({kind: trace.data for kind, trace in traces.items()}) / 100
    assert relative_error(motion, expected_zrt("displacement", 7e3, 33e3)) < 1e-3


def test_herrmann_against_cps(outside_data, tmp_path):
    data = outside_data("byron_2019_mt")
    table = np.genfromtxt(
        data / "greens_cps.csv", delimiter=",", names=True, dtype=None, encoding=None
    )
    depths = 1e3 * np.unique(table["depth_km"])
    distances = {row["station"]: 1e3 * row["distance_km"] for row in table}
    model = ri.read_model(data / "model.csv")
    library = ri.build_library(tmp_path / "a", model, depths, list(distances.values()), 1.0, 256)
    ri.export_library(library, "herrmann", tmp_path / "gil7", distances=distances)
    ours, theirs = [], []
    for rows in table.reshape(-1, 256):
        for column in table.dtype.names[4:]:
            name = f"{rows['station'][0]}.{rows['depth_km'][0]:.4f}.{column[:3]}"
            ours.append(1e-15 * obspy.read(tmp_path / "gil7" / name, "SAC")[0].data.astype(float))
            theirs.append(rows[column])
    ours, theirs = np.array(ours), np.array(theirs)
    sections = signal.butter(3, (0.02, 0.05), "bandpass", fs=1, output="sos")

    def filtered(traces):
        return signal.sosfilt(sections, signal.sosfilt(sections, traces)[:, ::-1])[:, ::-1]

    assert relative_error(filtered(ours), theirs) < 0.03
    # The worst traces differ by a share of the static offset, present from time zero: it is what
    # wraps around in an FFT that is damped by exp(-2.5). With it, each trace agrees.
    wrapped = filtered(ours + ours[:, -1:] / np.expm1(2.5))
    assert relative_error(wrapped[:, :150], theirs[:, :150], axis=1).max() < 0.03


def test_fk(library, tmp_path):
    arguments = "--format", "fk", "--depths-km", "2.5,7", "--distances-km", "30:33:3"
    assert (
        run("greens", "export", library.path, *arguments, "--output", tmp_path / "hk").exit_code
        == 0
    )
    traces = {n: obspy.read(tmp_path / f"hk/hk_7/33.grn.{n}", "SAC")[0] for n in "012345678abc"}
    assert len(list(tmp_path.glob("hk/hk_2.5/30.grn.*"))) == 12
    assert not any(traces[n].data.any() for n in "2c")
    kinds = ["ZDD", "RDD", "ZDS", "RDS", "TDS", "ZSS", "RSS", "TSS", "ZEX", "REX"]
    g = {
        k: traces[n].data * (-1 if k[2] == "S" else 1)
        for k, n in zip(kinds, "01345678ab", strict=True)
    }
    header = traces["0"].stats.sac
    assert header.t1 - header.b == pytest.approx(50 * 0.5, abs=0.25)
    assert 1.7 < header.t2 / header.t1 < 1.9
    assert float(traces["0"].stats.starttime) == header.b
    motion = herrmann_sum(g)[:, round(-header.b / 0.5) :] / 100
    assert relative_error(motion, expected_zrt("velocity", 7e3, 33e3)) < 1e-3


def first_arrival(model, depth, receiver_depth, distances):
    ray = ruptcore.travel_times(model, depth, distances, "P", receiver_depth=receiver_depth).first
    return ray.time, ray.takeoff


def test_first_arrivals():
    model = ruptcore.LayeredModel([0, 30e3], [6e3, 8e3], [3500, 4600], [2700, 3300])
    time, angle = first_arrival(model, 10e3, 0, np.array([0, 10e3, 300e3]))
    head = 300 / 8 + 50 * np.sqrt(6**-2 - 8**-2)
    assert time == pytest.approx([10 / 6, np.sqrt(200) / 6, head])
    assert angle == pytest.approx([180, 135, np.degrees(np.arcsin(0.75))])
    time, angle = first_arrival(
        model, 38e3, 0, np.array([30e3 * 0.45 / np.sqrt(1 - 0.45**2) + 6e3])
    )
    assert time == pytest.approx(5 / np.sqrt(1 - 0.45**2) + 10 / 8)
    assert angle == pytest.approx(180 - np.degrees(np.arcsin(0.6)))
    assert first_arrival(model, 0, 0, np.array([6e3]))[0] == pytest.approx(1)


def test_pyrocko_reads_the_export_and_gets_our_seismograms(library, tmp_path, monkeypatch):
    monkeypatch.setenv("PYROCKO_DIR", str(tmp_path))
    gf = pytest.importorskip("pyrocko.gf", reason="needs Pyrocko")
    ri.export_library(library, "pyrocko", tmp_path / "2020 crust")
    store = gf.Store(str(tmp_path / "2020 crust"))
    assert store.config.earthmodel_1d.material(2e3).vs == pytest.approx(3150)
    depth, distance = store.config.coords[0][-3], store.config.coords[1][-9]
    north, east = distance * np.cos(np.radians(AZIMUTH)), distance * np.sin(np.radians(AZIMUTH))
    targets = [
        gf.Target(
            codes=("", "A", "", c),
            north_shift=north,
            east_shift=east,
            tmin=0,
            tmax=89.5,
            store_id=store.config.id,
        )
        for c in "ZNE"
    ]
    source = gf.MTSource(depth=depth, m6=TENSOR)
    traces = gf.LocalEngine(store_dirs=[store.store_dir]).process(source, targets).pyrocko_traces()
    greens = ruptcore.greens_functions(CRUST, [depth], [distance], 0.5, 180, max_frequency=0.5)
    expected = greens.displacement(TENSOR, [AZIMUTH], [2.0])[0, 0]
    assert traces[0].tmin == 0
    assert relative_error(np.array([trace.ydata[:180] for trace in traces]), expected) < 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--format", "qseis"], "choose from"),
        (["--format", "pyrocko", "--depths-km", "1,2,5"], "evenly spaced"),
        (["--format", "fk", "--depths-km", "50"], "outside"),
        (["--format", "fk", "--depths-km", "1:2"], "START:STOP:STEP"),
        (["--format", "herrmann", "--epicenter", "1", "2"], "--stations"),
    ],
)
def test_refusals(library, tmp_path, options, message):
    result = run("greens", "export", library.path, *options, "--output", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
