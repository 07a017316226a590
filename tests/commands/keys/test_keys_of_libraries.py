"""The keys of [greens]: what a library is built to hold, and how a job reads one."""

import numpy as np
from support.keys import (
    FAULT,
    LAYERS,
    PROCESSING,
    RECORDED,
    RUPTURE,
    SMOOTHING,
    amended,
    assert_close,
    job,
)
from support.projects import refused, run

import ruptinv as ri

MODEL = '[model]\nfile = "model.csv"'


def built(folder, keys):
    """Build a library, and return what the command says of it, by the word that starts a line."""
    (folder / "a.toml").write_text(amended(MODEL, keys))
    result = run("greens", "build", folder / "a.toml")
    assert result.exit_code == 0, result.output
    return {line[:12].strip(): line[12:] for line in result.stdout.splitlines()}


def test_listed_axes(folder):
    keys = """
    [greens]
    depths_km = [4, 6]
    distances_km = { start = 10, stop = 20, step = 5 }
    receiver_depth_m = 150
    dt_s = 0.5
    npts = 48
    tolerance = 0.02
    """
    said = built(folder, keys)
    assert said["Depths"] == "2 from 4 to 6 km"
    assert said["Distances"] == "3 from 10 to 20 km"
    assert said["Receiver"] == "150 m deep"
    assert said["Samples"] == "48, every 0.5 s"
    assert said["Tolerance"] == "0.02"


def test_ranges_give_the_default_grid(folder):
    keys = """
    [greens]
    depth_range_km = [4, 6]
    distance_range_km = [10, 20]
    max_frequency_hz = 0.2
    duration_s = 30
    """
    said = built(folder, keys)
    depths, distances = ri.library_grid(LAYERS, (4e3, 6e3), (10e3, 20e3), 0.2)
    assert said["Depths"] == f"{len(depths)} from 4 to 6 km"
    assert said["Distances"] == f"{len(distances)} from 10 to 20 km"
    assert said["Band"] == "flat to 0.2 Hz"
    assert said["Samples"] == "15, every 2 s"


def test_a_coarse_library_is_read_only_if_its_error_is_allowed(folder, read):
    depths = [2e3, 2500, 2999.999, *np.arange(3e3, 10e3, 1e3)]
    distances = np.arange(5e3, 41e3, 2.5e3)
    ri.build_library(folder / "coarse.zarr", LAYERS, depths, distances, dt=0.4, npts=200)
    stored = amended(RECORDED, '[greens]\nstore = "coarse.zarr"')
    (folder / "p.toml").write_text(stored)
    assert "1 % is allowed" in refused(folder, "invert", folder / "p.toml")

    job(folder, "invert", stored, "[greens]\nmax_interpolation_error = 0.9")
    library = ri.Library(folder / "coarse.zarr", max_error=0.9)
    waveforms = ri.Waveforms(read(), PROCESSING)
    expected = ri.invert(
        FAULT, LAYERS, waveforms, RUPTURE, SMOOTHING, bootstrap=None, libraries=[library]
    )
    assert_close(ri.read_result(folder / "out").source.slip, expected.source.slip, 1e-6)
