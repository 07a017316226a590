# Tables of J0 to J3 times quadrature weights. _wavenumbers.py explains the grid and the panels.

from libc.math cimport M_PI, ceil, cos, erfc, sin

import numpy as np

cdef enum:
    ANGLES = 14  # midpoints on a quarter circle: good to 1e-15 below ASYMPTOTIC
    TERMS = 8  # in each of the two asymptotic series: good to 1e-14 above it
    GAUSS = 16
    MAX_NODES = 16

cdef double ASYMPTOTIC = 22
cdef double TAPER_HALF = 5  # a taper is erfc(x) / 2 for x from -TAPER_HALF to TAPER_HALF

cdef double[ANGLES] SINE
cdef double[4][ANGLES] HARMONIC
cdef double[2][2 * TERMS] HANKEL
cdef double[GAUSS] GAUSS_NODE, GAUSS_WEIGHT


cdef void fill_constants():
    cdef int i, m
    cdef double angle
    for i in range(ANGLES):
        angle = (i + 0.5) * M_PI / (2 * ANGLES)
        SINE[i] = sin(angle)
        for m in range(4):
            HARMONIC[m][i] = (sin(m * angle) if m % 2 else cos(m * angle)) / <int> ANGLES
    for m in range(2):
        HANKEL[m][0] = 1
        for i in range(1, 2 * TERMS):
            HANKEL[m][i] = HANKEL[m][i - 1] * (4 * m * m - (2 * i - 1) * (2 * i - 1)) / (8.0 * i)
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS)
    for i in range(GAUSS):
        GAUSS_NODE[i], GAUSS_WEIGHT[i] = (nodes[i] + 1) / 2, weights[i] / 2


fill_constants()


cdef inline void bessel(Real x, Real* j) noexcept nogil:
    """J0 to J3: Hankel's expansion and the recurrence for large x, Bessel's integral for small."""
    cdef Mask small = below(x, ASYMPTOTIC)
    cdef Real y = splat(1) / select(small, splat(ASYMPTOTIC), x)
    cdef Real y2 = -(y * y), envelope = root(y * (2 / M_PI))
    cdef Complex wave = phasor(x - M_PI / 4), series
    cdef Real[4] integral
    cdef int i, m
    for m in range(2):
        series = constant(0, 0)
        for i in range(TERMS - 1, -1, -1):
            series = series * y2 + constant(HANKEL[m][2 * i], HANKEL[m][2 * i + 1])
        series = pair(series.re, series.im * y) * wave
        j[m] = (series.im if m else series.re) * envelope
    j[2] = j[1] * y * 2.0 - j[0]
    j[3] = j[2] * y * 4.0 - j[1]
    if any_lane(small):
        for m in range(4):
            integral[m] = splat(0)
        for i in range(ANGLES):
            wave = phasor(x * SINE[i])
            for m in range(4):
                integral[m] = integral[m] + (wave.im if m % 2 else wave.re) * HARMONIC[m][i]
        for m in range(4):
            j[m] = select(small, integral[m], j[m])


cdef inline void weighted_bessel(Real k, Real weight, double r, Real* j) noexcept nogil:
    cdef int m
    bessel(k * r, j)
    for m in range(4):
        j[m] = j[m] * weight


cdef inline void add_moments(
    Real k, const Real* j, double low, double high, int nodes, Real* moments
) noexcept nogil:
    """Add the weighted Bessel functions times each Chebyshev polynomial of the panel."""
    cdef Real x = (k - (low + high) / 2) * (2 / (high - low))
    cdef Real before = x, current = splat(1), following
    cdef int i, m
    for i in range(nodes):
        for m in range(4):
            moments[4 * i + m] = moments[4 * i + m] + j[m] * current
        following = (x + x) * current - before
        before = current
        current = following


cdef inline double taper(double k, double start, double length) noexcept nogil:
    """Falls from one at `start` to zero a `length` later."""
    if k >= start + length:
        return 0
    return 0.5 * erfc(TAPER_HALF * (2 * (k - start) / length - 1)) if k > start else 1


cdef void add_beyond_grid(
    double r, double low, double high, double handover, double handover_length, double reach,
    int nodes, Real* moments,
) noexcept nogil:
    """Integrate what the grid's taper removed, under this distance's own, longer taper."""
    cdef double length = reach / r if r else INFINITY
    cdef double a = max(low, handover), end = min(high, handover + length), step
    cdef double[GAUSS] k, weight
    cdef Real[4] j
    cdef int i
    while a < end:
        step = min(end - a, (handover_length if a < handover + handover_length else length) / 8)
        for i in range(GAUSS):
            k[i] = a + step * GAUSS_NODE[i]
            weight[i] = step * GAUSS_WEIGHT[i] * k[i] / (2 * M_PI) * (
                taper(k[i], handover, length) - taper(k[i], handover, handover_length)
            )
        for i in range(GAUSS // LANES):
            weighted_bessel(load(&k[i * LANES]), load(&weight[i * LANES]), r, j)
            add_moments(load(&k[i * LANES]), j, low, high, nodes, moments)
        a = end if step == end - a else a + step


def fill_tables(
    const double[::1] distances,
    const double[::1] grid,
    const double[::1] grid_weights,
    Py_ssize_t dense,
    const double[::1] edges,
    const Py_ssize_t[::1] edge_index,
    const double[:, ::1] to_nodes,
    double handover,
    double handover_length,
    double reach,
    floating[:, :, :] tables,
):
    """Fill tables[order, distance]: `dense` grid points, then the nodes of every panel.

    Panel p spans edges[p] to edges[p + 1] and holds the grid points from edge_index[p] to
    edge_index[p + 1]. to_nodes turns Chebyshev moments into weights at the nodes. The grid fades
    out over `handover_length` from `handover`, and each distance r over reach / r.
    """
    cdef int nodes = to_nodes.shape[0], a, b, m
    cdef Real[4 * MAX_NODES] moments
    cdef double[MAX_NODES] summed
    cdef double[4] weight
    cdef Real[4] j
    cdef double r, value
    cdef Py_ssize_t d, i, p
    if nodes > MAX_NODES:
        raise ValueError("too many nodes in a panel")
    with nogil:
        for d in range(distances.shape[0]):
            r = distances[d]
            i = 0
            for p in range(-1, edges.shape[0] - 1):  # -1 is the grid below the first panel
                for a in range(4 * nodes):
                    moments[a] = splat(0)
                while i < edge_index[p + 1]:
                    for a in range(LANES):
                        weight[a] = grid_weights[i + a] * taper(
                            grid[i + a], handover, handover_length
                        )
                    weighted_bessel(load(&grid[i]), load(&weight[0]), r, j)
                    if i < dense:
                        for m in range(4):
                            store(&tables[m, d, i], j[m])
                    if p >= 0:
                        add_moments(load(&grid[i]), j, edges[p], edges[p + 1], nodes, moments)
                    i += LANES
                if p < 0:
                    continue
                add_beyond_grid(
                    r, edges[p], edges[p + 1], handover, handover_length, reach, nodes, moments
                )
                for m in range(4):
                    for b in range(nodes):
                        summed[b] = total(moments[4 * b + m])
                    for a in range(nodes):
                        value = 0
                        for b in range(nodes):
                            value += to_nodes[a, b] * summed[b]
                        tables[m, d, dense + p * nodes + a] = <floating> value
