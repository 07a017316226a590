"""Okada's rectangle beside Pyrocko's, and the layered kernel."""

import numpy as np
import pytest
from support.surveys import landers, scattered

import ruptcore
import ruptinv as ri


@pytest.mark.parametrize("field", ["displacement", "gradient"])
def test_a_thousand_patches_at_a_thousand_points(field, one_core, best, peer, figures):
    okada_ext = pytest.importorskip("pyrocko.modelling.okada_ext")
    rng, n = np.random.default_rng(0), 1000
    north, east, top, strike, dip = rng.uniform(
        [-2e4, -2e4, 0, 0, 10], [2e4, 2e4, 1e4, 360, 89], (n, 5)
    ).T
    points = rng.uniform(-5e4, 5e4, (n, 3)) * [1, 1, 0]
    ours = ruptcore.Dislocations(
        north=north,
        east=east,
        top=top,
        strike=strike,
        dip=dip,
        length=2e3,
        width=2e3,
        rake=45,
        slip=2**0.5,
    )
    patches = np.column_stack(
        [north, east, top, strike, dip, np.tile([-1e3, 1e3, -2e3, 0], (n, 1))]
    )
    slips = np.tile([1.0, 1.0, 0.0], (n, 1))

    def theirs():
        return okada_ext.okada(
            patches, slips, points, 3e10, 3e10, nthreads=1, rotate_sdn=False, stack_sources=False
        )

    figures["seconds"] = best(lambda: getattr(ours, field)(points, each=True, threads=1))
    figures["pyrocko_over_ours"] = peer(theirs, 3) / figures["seconds"]
    expected = theirs()[..., [2, 0, 1]] * [-1, 1, 1]
    assert np.abs(ours.displacement(points, each=True) - expected).max() < 1e-7


def test_layered_offsets_of_landers_at_a_thousand_points(one_core, best, figures):
    truth = landers()[2]
    stations = scattered(truth.fault, 1000, 20e3)
    figures["seconds"] = best(lambda: ri.static_offsets(truth, stations, threads=1), 3)
