"""Exact solutions that share no code with the engine."""

import numpy as np
from scipy import special

_GAUSS = np.polynomial.legendre.leggauss(80)


def matrix(tensor):
    nn, ee, dd, ne, nd, ed = tensor
    return np.array([[nn, ne, nd], [ne, ee, ed], [nd, ed, dd]])


def full_space(model, tensor, offset, time, width):
    """Displacement (ZNE, time) at `offset` (north, east, down) from a source in a uniform medium.

    The moment rate is a Gaussian centred six widths after time zero. This is the sum of near-,
    intermediate- and far-field terms of Aki and Richards, chapter 4.
    """
    a, b, density = model.vp[0], model.vs[0], model.density[0]
    m, r = matrix(tensor), np.linalg.norm(offset)
    g = np.asarray(offset) / r
    radial, trace, turned = g * (g @ m @ g), g * np.trace(m), m @ g

    def moment(t):
        return special.ndtr(t / width - 6)

    def rate(t):
        return np.exp(-0.5 * (t / width - 6) ** 2) / (width * np.sqrt(2 * np.pi))

    nodes, weights = _GAUSS
    half = (r / b - r / a) / 2
    lags = r / a + half * (nodes + 1)
    near = moment(time[:, None] - lags) @ (lags * weights) * half
    terms = [
        (15 * radial - 3 * trace - 6 * turned, near / r**4),
        (6 * radial - trace - 2 * turned, moment(time - r / a) / (a * r) ** 2),
        (-6 * radial + trace + 3 * turned, moment(time - r / b) / (b * r) ** 2),
        (radial, rate(time - r / a) / (a**3 * r)),
        (turned - radial, rate(time - r / b) / (b**3 * r)),
    ]
    north, east, down = sum(np.outer(*term) for term in terms) / (4 * np.pi * density)
    return np.array([-down, north, east])


def okada_strike_slip(x, y, bottom, dip, length, width, poisson):
    """Surface offset (x, y, up) for 1 m of left-lateral slip (Okada, 1985), for dips under 90.

    The fault's lower edge runs from x = 0 to `length`, at y = 0 and depth `bottom`.
    """
    sin, cos, ratio = np.sin(np.radians(dip)), np.cos(np.radians(dip)), 1 - 2 * poisson
    p, q = y * cos + bottom * sin, y * sin - bottom * cos

    def corner(xi, eta):
        r, big_x = np.sqrt(xi**2 + eta**2 + q**2), np.hypot(xi, q)
        y_bar, d_bar = eta * cos + q * sin, eta * sin - q * cos
        angle = (eta * (big_x + q * cos) + big_x * (r + big_x) * sin) / (xi * (r + big_x) * cos)
        i5 = ratio * 2 / cos * np.arctan(angle)
        i4 = ratio / cos * (np.log(r + d_bar) - sin * np.log(r + eta))
        i3 = ratio * (y_bar / cos / (r + d_bar) - np.log(r + eta)) + sin / cos * i4
        i2 = -ratio * np.log(r + eta) - i3
        i1 = -ratio * xi / cos / (r + d_bar) - sin / cos * i5
        return np.array(
            [
                xi * q / (r * (r + eta)) + np.arctan(xi * eta / (q * r)) + i1 * sin,
                y_bar * q / (r * (r + eta)) + q * cos / (r + eta) + i2 * sin,
                d_bar * q / (r * (r + eta)) + q * sin / (r + eta) + i4 * sin,
            ]
        )

    total = corner(x, p) - corner(x, p - width)
    return -(total - corner(x - length, p) + corner(x - length, p - width)) / (2 * np.pi)
