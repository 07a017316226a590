"""Changes that must make no difference, in ordinary and in awkward settings."""

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST, TENSOR, split
from support.random_cases import random_case

import ruptcore
from ruptcore import LayeredModel
from ruptcore.internal import kernels

_GRADIENT = np.linspace(1500, 4200, 200)
SETTINGS = {
    "ordinary": (CRUST, [600, 9e3, 40e3], [3e3, 60e3], 0.25, 160, {}),
    "zero distance": (CRUST, [1, 5e3], [0], 0.1, 128, {}),
    "source at 1 m": (CRUST, [1], [10, 20e3], 0.2, 128, {}),
    "source at the surface": (CRUST, [0], [100, 20e3], 0.2, 128, {}),
    "on interfaces": (CRUST, [1500, 4000], [0, 20e3], 0.2, 128, {}),
    "equal depths": (CRUST, [2500], [1, 15e3], 0.2, 128, {"receiver_depth": 2500}),
    "both on an interface": (CRUST, [4000], [50, 15e3], 0.2, 128, {"receiver_depth": 4000}),
    "low-velocity zone": (
        LayeredModel([0, 3e3, 6e3], [6e3, 4e3, 7e3], [3500, 2000, 4000], [2700, 2400, 3000]),
        *([1e3, 4e3, 9e3], [5e3, 40e3], 0.2, 200, {}),
    ),
    "200 layers": (
        LayeredModel(100 * np.arange(200), 1.8 * _GRADIENT, _GRADIENT, 1800 + _GRADIENT / 4),
        *([50, 12e3], [20e3], 0.5, 64, {}),
    ),
    "vs 100 m/s, Q 10": (
        LayeredModel([0, 30, 500], [1500, 3e3, 6e3], [100, 1500, 3400], [1700, 2200, 2700], 20, 10),
        *([15, 2e3], [200, 3e3], 0.05, 160, {}),
    ),
    "1000 km": (CRUST, [10e3], [1000e3], 2.0, 256, {}),
    "10 Hz": (CRUST, [3e3], [8e3], 0.04, 256, {"max_frequency": 10}),
    "low band": (CRUST, [500, 8e3], [0, 30e3], 0.01, 4000, {"max_frequency": 0.2}),
}
each_setting = pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)


def traces(model, depths, distances, dt, npts, options, **more):
    greens = ruptcore.greens_functions(model, depths, distances, dt, npts, **options, **more)
    return greens.displacement(TENSOR, 37.0, ruptcore.Triangle(4 * dt))


def worst(ours, reference):
    return relative_error(ours, reference, axis=(2, 3)).max()


@each_setting
def test_splitting_layers(setting):
    model, depths, *rest = setting
    finer = split(model, [7, 777, 5555, 50e3, depths[-1]])
    assert worst(traces(finer, depths, *rest), traces(*setting)) < 1e-3


@each_setting
def test_doubling_the_window(setting):
    *where, npts, options = setting
    longer = traces(*where, 2 * npts, options, tolerance=1e-5)
    assert worst(traces(*setting), longer[..., :npts]) < 1e-3


@each_setting
def test_instruction_sets(setting, monkeypatch):
    if len(kernels.available()) == 1:
        pytest.skip("this processor runs only the baseline kernels")
    results = []
    for name in kernels.available():
        monkeypatch.setenv(kernels.VARIABLE, name)
        assert kernels.kernels().__name__.endswith(name)
        results.append(traces(*setting))
    assert worst(*results) < 5e-4


def test_threads_change_no_bit():
    one, *others = (traces(*SETTINGS["ordinary"], threads=n) for n in (1, 2, 5))
    assert all(np.array_equal(one, other) for other in others)


def test_order_and_company_of_depths_and_distances():
    depths, distances = [9e3, 200, 30e3, 200, 2e3], [40e3, 0, 5e3]
    together = traces(CRUST, depths, distances, 0.25, 100, {"receiver_depth": 3e3})
    for i, j in np.ndindex(together.shape[:2]):
        alone = traces(CRUST, [depths[i]], [distances[j]], 0.25, 100, {"receiver_depth": 3e3})
        assert relative_error(together[i, j], alone[0, 0]) < 1e-3


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_a_table_of_distances_matches_a_few(tolerance):
    distances = np.linspace(0, 90e3, 400)
    table, few = (
        traces(CRUST, [700, 9e3], r, 0.25, 400, {"tolerance": tolerance})
        for r in (distances, distances[::133])
    )
    assert worst(table[:, ::133], few) < tolerance / 10


def test_an_interface_belongs_to_the_layer_below():
    above, on, below = traces(CRUST, [1499.99, 1500, 1500.01], [9e3], 0.25, 100, {})
    assert relative_error(on, below) < 1e-3
    assert relative_error(on, above) > 0.1


def test_a_band_limit_leaves_lower_frequencies_alone():
    time = np.arange(0, 48, 0.1)
    rate = np.exp(-0.5 * (time / 4 - 6) ** 2) / (4 * np.sqrt(2 * np.pi))
    full, limited = (
        ruptcore.greens_functions(CRUST, [5e3], [20e3], 0.1, 600, max_frequency=band).displacement(
            TENSOR, [80], rate
        )
        for band in (2.0, 0.2)
    )
    assert worst(limited, full) < 1e-3


@pytest.mark.parametrize("seed", [1444, 5115, 5977])
def test_tolerances_are_met_with_slow_guided_waves_focused_echoes_and_absorption(seed):
    default, tight = random_case(seed).errors(1e-3, 1e-5)
    assert default < 1e-3
    assert tight < 1e-5


@pytest.mark.parametrize("seed", range(100))
def test_tolerances_are_met_on_random_problems(seed):
    default, tight = random_case(seed, longest=256).errors(1e-3, 1e-5)
    assert default < 1e-3
    assert tight < 1e-5
