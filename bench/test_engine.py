"""The engine: beside PyGRT, by stage, on threads, and as problems grow."""

import tracemalloc
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.models import split
from workloads import WORKLOADS

from ruptcore.internal.engine import integrate
from ruptcore.internal.plan import Geometry, plan_dynamic, plan_sampling

each_workload = pytest.mark.parametrize("name", WORKLOADS)
# PyGRT needs up to a quarter of an hour, so it is timed on this many frequencies at mid-band.
SAMPLED = {"landers": 4, "socal": 64, "basin": 12, "single": None}


@each_workload
def test_beside_pygrt(name, best, peer, figures, tmp_path):
    pygrt, work = pytest.importorskip("pygrt"), WORKLOADS[name]
    m, step = work.model, 1 / (work.npts * work.dt)
    columns = np.array([np.diff(m.top, append=m.top[-1]), m.vp, m.vs, m.density]) / 1e3
    np.savetxt(tmp_path / "model", np.column_stack([*columns, m.qp, m.qs]))

    def seconds(count):
        low = (work.npts // 4 - (count or 0) // 2 - 0.25) * step
        model = pygrt.PyModel1D(grn=str(tmp_path / f"{count}"), modelpath=str(tmp_path / "model"))
        call = partial(
            model.greenfn, depsrc=work.depths / 1e3, deprcv=0.0, dists=work.distances / 1e3,
            nt=work.npts, dt=work.dt, gf_source=["EX", "DC"], nthreads=1, print_log=False,
            freqband=(low, low + (count - 0.5) * step) if count else (-1.0, -1.0),
        )  # fmt: skip
        return peer(call, rounds=1)

    ours, theirs = best(work.run), seconds(count := SAMPLED[name])
    if count:
        fixed = seconds(1)
        theirs = fixed + (theirs - fixed) * (work.npts // 2 - 1) / (count - 1)
    figures.update(
        seconds=ours, pygrt_seconds=theirs, ratio=theirs / ours, error=work.errors(1e-3)[0]
    )


@each_workload
def test_stages(name, best, peer, figures, one_core):
    work, runs = WORKLOADS[name], []
    geometry = Geometry.checked(work.model, work.depths, work.distances, 0)
    plan = plan_dynamic(geometry, plan_sampling(geometry, work.dt, work.npts, None, 1e-3), 1e-3)

    def run():
        runs.append(Counter())
        integrate(plan, 1, costs=runs[-1])

    total = best(run)
    costs = min(runs, key=lambda c: c["sweeps"] + c["products"])
    rate = costs.pop("operations") / costs["products"]
    square = np.ones((1500, 1500), plan.real)
    tracemalloc.start()
    work.seismograms(greens := work.greens())
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    figures.update(
        costs,
        other=total - costs.total(),
        fft=peer(lambda: work.seismograms(greens)),
        product_gflops=rate / 1e9,
        blas_peak_gflops=2 * 1.5**3 / peer(lambda: square @ square),
        peak_mb=memory / 1e6,
    )


def test_two_threads(best, peer, figures):
    work = WORKLOADS["landers"]
    figures["speed_up"] = peer(work.run, 15) / best(partial(work.run, threads=2), 15)


@pytest.mark.parametrize("what", ["depths", "distances", "layers", "samples"])
def test_ten_times_the(what, best, peer, figures):
    """Over the same ranges. Ten times the samples is a window ten times as long."""
    large = small = replace(WORKLOADS["landers"], npts=256, dt=0.5)
    if what == "layers":
        large = replace(small, model=split(small.model, np.linspace(310, 31e3, 45)))
    elif what == "samples":
        large = replace(small, npts=10 * small.npts)
    else:
        axis = getattr(small, what)
        large = replace(small, **{what: np.linspace(axis[0], axis[-1], 10 * len(axis))})
    figures["cost"] = best(large.run, 3) / peer(small.run, 5)
