# Static offsets of horizontal lines of point sources, from tabulated Green's functions.

from libc.math cimport asinh, ceil, sinh, sqrt


def sum_lines(
    const double[:, :, ::1] functions,
    const double[::1] distances,
    const double[:, ::1] lines,
    const Py_ssize_t[::1] depth_index,
    const Py_ssize_t[::1] owner,
    const double[:, :, ::1] tensors,
    const double[:, :, ::1] gauss,
    const double[:, ::1] receivers,
    double[:, :, :, ::1] out,
    const unsigned char[::1] stop,
):
    """Add each line to out[receiver, tensor, owner, ZNE]. Receivers are north and east.

    A line is its start (north, east, depth), its direction (north, east), its length, and the
    moment a metre that multiplies tensors[owner]. gauss[n] holds the nodes and weights of n points.
    The substitution s = gap sinh(t) crowds them where the line passes the receiver.
    """
    cdef Py_ssize_t r, k, m, first, i, a, n, g
    cdef double[STENCIL] weights
    cdef double[10] factors, values
    cdef double north, east, foot, side, gap, low, span, t, x, y, distance, azimuth, size
    cdef double radial, transverse
    cdef const double* line
    cdef double* target
    with nogil:
        for r in range(receivers.shape[0]):
            if stop[0]:
                break
            for k in range(lines.shape[0]):
                line = &lines[k, 0]
                north, east = receivers[r, 0] - line[0], receivers[r, 1] - line[1]
                foot, side = north * line[3] + east * line[4], east * line[3] - north * line[4]
                gap = sqrt(side * side + line[2] * line[2])
                low = asinh(-foot / gap)
                span = asinh((line[5] - foot) / gap) - low
                n = min(<Py_ssize_t>ceil(1.6 + 3 * span), gauss.shape[0] - 1)
                for g in range(n):
                    t = sinh(low + span * gauss[n, 0, g])
                    size = line[6] * span * gauss[n, 1, g] * gap * sqrt(1 + t * t)
                    x, y = north - (foot + gap * t) * line[3], east - (foot + gap * t) * line[4]
                    distance, azimuth = sqrt(x * x + y * y), atan2(y, x)
                    first = interpolation(distances, distance, weights)
                    for i in range(10):
                        values[i] = 0
                        for a in range(STENCIL):
                            values[i] += size * weights[a] * functions[depth_index[k], first + a, i]
                    for m in range(tensors.shape[1]):
                        radiation(&tensors[owner[k], m, 0], azimuth, factors)
                        target, radial = &out[r, m, owner[k], 0], 0
                        for i in range(4):
                            target[0] += factors[i] * values[i]
                            radial += factors[4 + i] * values[4 + i]
                        transverse = factors[8] * values[8] + factors[9] * values[9]
                        target[1] += radial * cos(azimuth) - transverse * sin(azimuth)
                        target[2] += radial * sin(azimuth) + transverse * cos(azimuth)
