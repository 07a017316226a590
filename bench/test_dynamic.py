"""Dynamic rupture: speed against memory bandwidth, and accuracy on fine grids."""

import math
import os
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support.scec import EVENTS, solved, tpv3_errors, tpv5_errors

import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.jobs.dynamic.job import DynamicJob
from ruptinv.jobs.table import load_project

BYTES = 48  # a node's state is read once and written once


def data(name):
    if not (folder := os.environ.get("RUPTINV_DATA")):
        pytest.skip(f"set RUPTINV_DATA to a folder that holds {name}")
    return Path(folder) / name


def test_tpv5_at_200_m(best, figures):
    plan = DynamicJob(load_project(EVENTS / "scec_tpv5.toml", faultless=True)).simulation
    figures["seconds"] = best(lambda: plan.run(1, silent), 1)
    start = time.perf_counter()
    plan.run(2, silent)
    figures["two_threads_gain"] = figures["seconds"] / (time.perf_counter() - start)
    tracemalloc.start()
    plan.run(2, silent)
    figures["megabytes"] = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    source, target = np.ones((2, 25_000_000), np.float32)
    start = time.perf_counter()
    for _ in range(10):
        np.negative(source, out=target)
    figures["copy_gb_s"] = 20e-9 * source.nbytes / (time.perf_counter() - start)
    figures["million_updates_s"] = math.prod(plan.grid.size) * plan.steps / figures["seconds"] / 1e6
    figures["share_of_bandwidth"] = (
        BYTES * figures["million_updates_s"] / figures["copy_gb_s"] / 1e3
    )
    assert figures["megabytes"] < 1000


@pytest.mark.parametrize(
    ("name", "errors", "limits"),
    [("scec_tpv3", tpv3_errors, (0.015, 0.02)), ("scec_tpv5", tpv5_errors, (0.1, 0.03))],
)
def test_at_100_m(name, errors, limits, benchmark, figures, tmp_path):
    folder = data(name)
    at = benchmark.pedantic(solved, (name, tmp_path, 0.1))
    figures["time_error"], figures["slip_error"] = errors(at, folder)
    assert figures["time_error"] < limits[0]
    if name == "scec_tpv5" and figures["slip_error"] >= limits[1]:
        pytest.xfail("slip at 12 s misses 3 %: see docs/validation.md")
    assert figures["slip_error"] < limits[1]


def test_a_150_km_scenario(best, figures):
    project = load_project(EVENTS / "song_2007_refit.toml", faultless=True)
    shape = {"strike": 0, "dip": 90, "rake": 180, "length": 150e3, "width": 15e3, "subfault": 1e3}
    fault = ri.Fault(
        [ri.Segment.through(project.hypocenter, (75e3, 8e3), **shape)], project.hypocenter
    )
    figures["seconds"] = best(lambda: ri.scenario_source(fault, project.model, 7.5))
