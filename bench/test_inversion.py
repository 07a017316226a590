"""Summation beside Pyrocko, NNLS beside SciPy, and a large library."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize
from support.measures import relative_error
from support.models import CRUST
from support.scenes import away
from workloads import SOCAL

import ruptcore
import ruptinv as ri
from ruptinv.predict.forward import Prediction, seismograms
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens
from ruptinv.solvers.nnls import nnls
from ruptinv.source.unknowns import Unknowns

START = ri.Hypocenter(0, 0, 12e3)
SITES = [(20 * i + 7, 30e3 + 4e3 * i) for i in range(18)]
STATIONS = [ri.Station(f"S{i}", *away(*site, START)) for i, site in enumerate(SITES)]


def test_summation_beside_pyrocko(best, peer, figures, tmp_path, monkeypatch, one_core):
    """One rectangle at 18 stations, from Green's functions that are already at hand."""
    monkeypatch.setenv("PYROCKO_DIR", str(tmp_path))
    gf = pytest.importorskip("pyrocko.gf")
    grid = np.arange(5.5e3, 16e3, 500), np.arange(2e3, 130e3, 500)
    library = ri.build_library(tmp_path / "a", SOCAL, *grid, 0.25, 400)
    ri.export_library(library, "pyrocko", tmp_path / "socal")
    engine, shape = (
        gf.LocalEngine(store_dirs=[str(tmp_path / "socal")]),
        {"strike": 30, "dip": 80, "rake": 160},
    )
    shape |= {"length": 40e3, "width": 7e3}
    fault = ri.Fault([ri.Segment.through(START, (10e3, 5.25e3), subfault=3.5e3, **shape)], START)
    rupture = ri.Rupture(velocity=2800, slip_rate=ruptcore.Triangle(2.0))
    source = ri.SlipModel(fault, SOCAL, rupture, 1.0)
    processing = ri.Processing(
        band=(0, 0.5), window=(0, 80), zero_phase=True, dt=0.25, filter_dt=0.25
    )
    (synthesis,) = Prediction(source, STATIONS, processing, Greens(1e-3, ())).parts
    synthesis.compute(2)

    north, east, depth = fault.cells.planes[0].at(20e3, 3.5e3)
    rectangle = gf.RectangularSource(
        **shape, north_shift=north, east_shift=east, depth=depth, anchor="center", velocity=2800,
        nucleation_x=-0.5, nucleation_y=0.5, magnitude=np.log10(source.moment * 1e7) / 1.5 - 10.7,
        stf=gf.TriangularSTF(duration=2.0, anchor=-1),
    )  # fmt: skip
    targets = [
        gf.Target(
            codes=("", f"S{i}", "", component), store_id="socal", interpolation="multilinear",
            north_shift=r * np.cos(np.radians(a)), east_shift=r * np.sin(np.radians(a)),
            tmin=0, tmax=95,
        )
        for i, (a, r) in enumerate(SITES)
        for component in "ZNE"
    ]  # fmt: skip
    theirs = engine.process(rectangle, targets, nthreads=1).pyrocko_traces()
    records = [
        ri.Record(STATIONS[i // 3], t.channel, t.ydata, 0.25, t.tmin) for i, t in enumerate(theirs)
    ]
    fit = ri.compare(source, ri.Waveforms(records, processing))
    difference = relative_error(
        *np.array([(t.observed, t.predicted) for t in fit.traces]).swapaxes(0, 1)
    )
    assert difference < 0.1
    ours = best(lambda: seismograms(synthesis, source, 1))
    seconds = peer(lambda: engine.process(rectangle, targets, nthreads=1), 3)
    points = rectangle.discretize_basesource(engine.get_store("socal"), targets[0]).nelements
    figures.update(
        seconds=ours, pyrocko_seconds=seconds, ratio=seconds / ours, difference=difference,
        points=len(synthesis.points.area), pyrocko_points=points,
    )  # fmt: skip


def waveform_system():
    """18 stations by 3 components by 320 samples, and 204 subfaults by 3 windows, with noise."""
    rng, shape = np.random.default_rng(0), {"strike": 340, "dip": 90, "rake": 180, "subfault": 3e3}
    fault = ri.Fault(
        [ri.Segment.through(START, (15e3, 12e3), length=102e3, width=18e3, **shape)], START
    )
    rupture = ri.Rupture(
        velocity=2800, slip_rate=ruptcore.Triangle(2.0), windows=3, window_step=2.0
    )
    records = [ri.Record(s, c, rng.normal(size=800), 0.25, -20) for s in STATIONS for c in "ZNE"]
    processing = ri.Processing(band=(0.05, 0.25), window=(0, 79.75), zero_phase=True, dt=0.25)
    data_set = Records(fault, CRUST, ri.Waveforms(records, processing), Greens(1e-3, ()))
    data_set.plan(rupture.velocity, advance=0.0)
    data_set.compute(2, lambda *_: None)
    kernels = data_set.kernels(Unknowns(fault, CRUST, 3, rake_range=0.0), rupture, {})
    matrix = np.hstack(list(kernels)).T.copy()
    noise = np.concatenate([block.data for block in data_set.blocks])
    data = matrix @ np.maximum(rng.normal(size=612), 0)
    return matrix, data + 0.3 * noise * np.linalg.norm(data) / np.linalg.norm(noise)


def random_system():
    rng = np.random.default_rng(0)
    return rng.normal(size=(17280, 612)), rng.normal(size=17280)


@pytest.mark.parametrize("system", [waveform_system, random_system])
def test_nnls_beside_scipy(system, best, peer, figures, one_core):
    matrix, data = system()
    assert matrix.shape == (17280, 612)

    def solve():
        return nnls(matrix.T @ matrix, data @ matrix)

    answers = []
    theirs = peer(lambda: answers.append(optimize.nnls(matrix, data, maxiter=10**5)[0]), 2)
    difference = relative_error(solve(), answers[0])
    assert difference < 1e-5
    ours = best(solve)
    figures.update(seconds=ours, scipy_seconds=theirs, ratio=theirs / ours, difference=difference)


LARGE_LIBRARY = """
import sys, numpy as np, ruptinv
from workloads import SOCAL
grid = 500 + 1e3 * np.arange(40), 500 * np.arange(1, 1001)
ruptinv.build_library(sys.argv[1], SOCAL, *grid, dt=0.2, npts=2048)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
def test_a_large_library(best, figures, tmp_path):
    """A whole process on every core, writing to disk."""
    path = tmp_path / "socal.zarr"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

    def build():
        command = [sys.executable, "-c", LARGE_LIBRARY, path]
        figures["peak_gb"] = int(subprocess.check_output(command, env=environment)) * 1024 / 1e9

    figures["seconds"] = best(build, 1)
    figures["disk_gb"] = sum(file.stat().st_size for file in path.rglob("*")) / 1e9
    shutil.rmtree(path)
