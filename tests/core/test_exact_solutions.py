"""The engine against closed forms and other programs, in absolute amplitude and sign."""

import numpy as np
import pytest
from support.closed_forms import full_space, matrix, okada_strike_slip
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE, TENSOR, gaussian_rate

import ruptcore
from ruptcore.mechanism import fault_axes


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
@pytest.mark.parametrize(
    ("height", "distances"),
    [(4e3, [0, 30, 3e3, 25e3]), (-4e3, [0, 3e3, 25e3]), (1, [2, 8e3]), (0, [5, 400, 25e3])],
)
def test_full_space(height, distances, tolerance):
    """So deep that nothing returns from the surface within the window."""
    receiver, dt, npts, width = 300e3, 0.05, 300, 0.2
    azimuths = np.linspace(25, 310, len(distances))
    greens = ruptcore.greens_functions(
        HALF_SPACE, [receiver + height], distances, dt, npts, receiver, tolerance=tolerance
    )
    traces = greens.displacement(TENSOR, azimuths, gaussian_rate(width, dt))[0]
    for ours, r, angle in zip(traces, distances, np.radians(azimuths), strict=True):
        offset = [r * np.cos(angle), r * np.sin(angle), -height]
        exact = full_space(HALF_SPACE, TENSOR, offset, dt * np.arange(npts), width)
        assert relative_error(ours, exact) < tolerance


@pytest.mark.parametrize(("quantity", "order"), [("velocity", 1), ("acceleration", 2)])
def test_derivatives_in_full_space(quantity, order):
    dt, npts, width, h = 0.05, 200, 0.2, 1e-3
    greens = ruptcore.greens_functions(HALF_SPACE, [303e3], [7e3], dt, npts, 300e3)
    ours = getattr(greens, quantity)(TENSOR, [0], gaussian_rate(width, dt))[0, 0]
    steps = [
        full_space(HALF_SPACE, TENSOR, [7e3, 0, -3e3], dt * np.arange(npts) + lag, width)
        for lag in h * (np.arange(order + 1) - order / 2)
    ]
    assert relative_error(ours, np.diff(steps, order, axis=0)[0] / h**order) < 1e-3


def rectangle_offset(model, top, strike, dip, length, width, tensor_per_area, receiver, n=24):
    """Sum static point sources over a rectangle; (north, east, down)."""
    along, down, _ = fault_axes(strike, dip)
    nodes, weights = np.polynomial.legendre.leggauss(n)
    total = np.zeros(3)
    for b, weight in zip((nodes + 1) * width / 2, weights, strict=True):
        row = top + b * down + np.outer(nodes * length / 2, along)
        north, east, _ = (receiver - row).T
        greens = ruptcore.static_greens_functions(
            model, [row[0, 2]], np.hypot(north, east), receiver[2], threads=1
        )
        offsets = greens.displacement(tensor_per_area, np.degrees(np.arctan2(east, north)))[0]
        total += weight * weights @ offsets * length * width / 4
    return total[[1, 2, 0]] * [1, 1, -1]


def test_okada_formula_and_engine_match_his_published_check():
    """Case 2 of table 2 of Okada (1985), whose x is north here and y west."""
    published = [-8.689e-3, -4.298e-3, -2.747e-3]
    assert okada_strike_slip(2, 3, 4, 70, 3, 2, 0.25) == pytest.approx(published, abs=6e-7)
    model = ruptcore.LayeredModel([0], [3000 * np.sqrt(3)], [3000], [2500])
    dip = np.radians(70)
    top = np.array([1500, -2000 * np.cos(dip), 4000 - 2000 * np.sin(dip)])
    tensor = ruptcore.double_couple(0, 70, 0, model.rigidity(0))
    ours = rectangle_offset(model, top, 0, 70, 3000, 2000, tensor, np.array([2e3, -3e3, 0]))
    assert ours * [1, -1, -1] == pytest.approx(okada_strike_slip(2, 3, 4, 70, 3, 2, 0.25), rel=1e-7)


@pytest.mark.slow
def test_okada_table(outside_data):
    """Every mechanism, at the surface and at depth, wherever a plain Gauss sum converges."""
    cases = np.genfromtxt(outside_data("okada/cases.csv"), delimiter=",", names=True)
    buried = surface = 0
    for c in cases[::2]:
        top = np.array([c["top_north_m"], c["top_east_m"], c["top_depth_m"]])
        receiver = np.array([c["north_m"], c["east_m"], c["depth_m"]])
        length, width, mu, lame = c["length_m"], c["width_m"], c["mu_pa"], c["lambda_pa"]
        axes = np.array(fault_axes(c["strike_deg"], c["dip_deg"]))
        a, b, off = axes @ (receiver - top)
        gap = np.linalg.norm([max(abs(a) - length / 2, 0), max(-b, b - width, 0), off])
        if gap < 0.25 * max(length, width):
            continue
        model = ruptcore.LayeredModel([0], np.sqrt((lame + 2 * mu) / 3e3), np.sqrt(mu / 3e3), 3e3)
        opening = c["opening_m"] * (lame * np.eye(3) + 2 * mu * np.outer(axes[2], axes[2]))
        tensor = opening[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]] + ruptcore.double_couple(
            c["strike_deg"], c["dip_deg"], c["rake_deg"], mu * c["slip_m"]
        )
        ours = rectangle_offset(
            model, top, c["strike_deg"], c["dip_deg"], length, width, tensor, receiver
        )
        expected = [c["un_m"], c["ue_m"], c["ud_m"]]
        assert ours == pytest.approx(expected, abs=2e-6 * np.abs(expected).max() + 1e-9), c["case"]
        buried, surface = buried + (receiver[2] > 0), surface + (receiver[2] == 0)
    assert min(buried, surface) > 30


def test_layered_reference_seismograms(outside_data):
    paths = sorted(outside_data("greens").glob("*.npz"))
    assert paths
    for path in paths:
        case = np.load(path)
        model = ruptcore.LayeredModel(*case["layers"].T)
        where = (model, [case["source_depth_m"]], case["distance_m"])
        source = (case["moment_tensor_ned"], case["azimuth_deg"])
        depth = case["receiver_depth_m"]
        if "static_zne" in case:
            ours = ruptcore.static_greens_functions(*where, depth).displacement(*source)[0]
            assert relative_error(ours, case["static_zne"], axis=1).max() < 1e-5, path.name
        else:
            expected = case["displacement_zne"].astype(float)
            greens = ruptcore.greens_functions(*where, case["dt"], expected.shape[-1], depth)
            ours = greens.displacement(*source, case["moment_rate"])[0]
            assert relative_error(ours, expected, axis=(1, 2)).max() < 1e-3, path.name


def test_reciprocity_between_a_shallow_and_a_deep_point():
    """Ties sources above the receiver to those below it, through several interfaces."""

    def work(source, tensor, receiver, other, h=4.0):
        gradient = []
        for step in h * np.eye(3):
            sides = []
            for north, east, depth in (receiver + step, receiver - step):
                north, east = north - source[0], east - source[1]
                greens = ruptcore.greens_functions(
                    CRUST, [source[2]], [np.hypot(north, east)], 0.25, 80, depth, tolerance=1e-7
                )
                azimuth = np.degrees(np.arctan2(east, north))
                up, n, e = greens.displacement(tensor, azimuth, ruptcore.Triangle(2))[0, 0]
                sides.append(np.array([n, e, -up]))
            gradient.append((sides[0] - sides[1]) / (2 * h))
        return np.einsum("ij,ijt->t", matrix(other), gradient)

    a, b, other = np.array([0, 0, 700.0]), np.array([9e3, -5e3, 28e3]), TENSOR[::-1]
    assert relative_error(work(a, TENSOR, b, other), work(b, other, a, TENSOR)) < 1e-4


def test_seismograms_settle_on_the_static_offset():
    elastic = ruptcore.LayeredModel(CRUST.top, CRUST.vp, CRUST.vs, CRUST.density)
    where, azimuths = (elastic, [1, 1500, 9e3], [0, 2e3, 6e3]), [0, 70, 200]
    late = ruptcore.greens_functions(*where, 1.0, 400).displacement(
        TENSOR, azimuths, gaussian_rate(4, 1.0)
    )
    static = ruptcore.static_greens_functions(*where).displacement(TENSOR, azimuths)
    assert relative_error(late[..., -1], static, axis=2).max() < 1e-3
