# The sum of delayed point sources at one receiver, on spectra.
#
# Spectra stay as NumPy stores them, real and imaginary parts side by side, so a vector holds
# LANES / 2 frequencies.

from libc.math cimport atan2, cos, exp, hypot, sin

cdef enum:
    STENCIL = 6  # distances in a Lagrange interpolation

INTERPOLATION_POINTS = STENCIL


cdef inline Py_ssize_t interpolation(
    const double[::1] grid, double r, double* weights
) noexcept nogil:
    """Fill in the weights of the grid points around r, and return the index of the first."""
    cdef Py_ssize_t low = 0, high = grid.shape[0], middle
    cdef double above, under
    cdef int a, b
    while high - low > 1:
        middle = (low + high) // 2
        if grid[middle] <= r:
            low = middle
        else:
            high = middle
    low = min(max(low - STENCIL // 2 + 1, 0), grid.shape[0] - STENCIL)
    for a in range(STENCIL):
        above = under = 1
        for b in range(STENCIL):
            if b != a:
                above *= r - grid[low + b]
                under *= grid[low + a] - grid[low + b]
        weights[a] = above / under
    return low


cdef inline void radiation(const double* m, double azimuth, double* factors) noexcept nogil:
    """The factors of the ten functions for a tensor (nn, ee, dd, ne, nd, ed): see _radiation.py."""
    cdef double c = cos(azimuth), s = sin(azimuth), split = (m[0] - m[1]) / 2
    cdef double c2 = c * c - s * s, s2 = 2 * s * c
    factors[0] = factors[4] = (m[0] + m[1]) / 2
    factors[1] = factors[5] = m[2]
    factors[2] = factors[6] = m[4] * c + m[5] * s
    factors[3] = factors[7] = split * c2 + m[3] * s2
    factors[8] = m[5] * c - m[4] * s
    factors[9] = m[3] * c2 - split * s2


cdef inline Real blend(
    const floating* spectra, Py_ssize_t stride, const double* weights
) noexcept nogil:
    cdef Real value = load(spectra) * weights[0]
    cdef int a
    for a in range(1, STENCIL):
        value = value + load(spectra + a * stride) * weights[a]
    return value


cdef inline void add_turned(double* out, Real value, Complex shift) noexcept nogil:
    """Add value times a complex number whose imaginary part alternates in sign along the lanes."""
    store(out, load(out) + value * shift.re + swap_pairs(value) * shift.im)


def sum_sources(
    const floating[:, :, :, ::1] spectra,
    const double[::1] distances,
    double damping,
    double frequency_step,
    const double[::1] north,
    const double[::1] east,
    const Py_ssize_t[::1] depth_index,
    const double[:, ::1] tensors,
    const double[::1] delays,
    const Py_ssize_t[::1] owner,
    double receiver_north,
    double receiver_east,
    double rotation,
    double[:, :, ::1] out,
    const unsigned char[::1] stop,
):
    """Add each source, times exp(-s delay), to out[owner], which is (ZNE, frequency and part).

    s = damping + i frequency_step n, for an even number of frequencies. `rotation` is the azimuth,
    in radians, of the receiver's own north.
    """
    cdef Py_ssize_t n = spectra.shape[3], stride = 10 * n, p, i, first
    cdef double[STENCIL] weights
    cdef double[10] factors
    cdef double[4] lane = [0, 0, 1, 1], sign = [-1, 1, -1, 1]
    cdef double azimuth, c, s, angle
    cdef const floating* at
    cdef double* target
    cdef Complex shift, step
    cdef Real up, radial, transverse
    cdef int a
    with nogil:
        for p in range(north.shape[0]):
            if stop[0]:
                break
            azimuth = atan2(receiver_east - east[p], receiver_north - north[p])
            first = interpolation(
                distances, hypot(receiver_north - north[p], receiver_east - east[p]), weights
            )
            radiation(&tensors[p, 0], azimuth, factors)
            c, s = cos(azimuth - rotation), sin(azimuth - rotation)
            angle = -frequency_step * delays[p]
            shift = phasor(load(&lane[0]) * load(&sign[0]) * angle) * exp(-damping * delays[p])
            step = phasor(load(&sign[0]) * (angle * (LANES // 2)))
            at = &spectra[depth_index[p], first, 0, 0]
            target = &out[owner[p], 0, 0]
            for i in range(n // LANES):
                up = radial = transverse = splat(0)
                for a in range(4):
                    up = up + blend(at + a * n, stride, weights) * factors[a]
                    radial = radial + blend(at + (4 + a) * n, stride, weights) * factors[4 + a]
                for a in range(8, 10):
                    transverse = transverse + blend(at + a * n, stride, weights) * factors[a]
                add_turned(target, up, shift)
                add_turned(target + n, radial * c - transverse * s, shift)
                add_turned(target + 2 * n, radial * s + transverse * c, shift)
                shift = shift * step
                at += LANES
                target += LANES
