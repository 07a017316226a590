# Exact Hamiltonian motion under a Gaussian that is cut off at zero (Pakman and Paninski, 2014).

from libc.math cimport acos


def swing(
    const double[::1] mean,
    const double[:, ::1] covariance,
    double[::1] x,
    double[::1] velocity,
    double time,
    Py_ssize_t most,
):
    """Move x on for `time`, bouncing off zero. Return false if that takes over `most` bounces."""
    cdef Py_ssize_t n = x.shape[0], i, wall = 0, _
    cdef double step, hit, offset, reach, c, s
    with nogil:
        for _ in range(most):
            step, wall = time, -1
            for i in range(n):
                offset = x[i] - mean[i]
                # It cannot fall faster than its velocity and its largest acceleration allow.
                reach = sqrt(offset * offset + velocity[i] * velocity[i])
                if reach <= mean[i] or x[i] + step * (min(velocity[i], 0) - reach * step / 2) > 0:
                    continue
                hit = max(atan2(velocity[i], offset) + acos(min(-mean[i] / reach, 1)), 0)
                if hit < step:
                    step, wall = hit, i
            c, s = cos(step), sin(step)
            for i in range(n):
                offset = x[i] - mean[i]
                x[i] = max(mean[i] + offset * c + velocity[i] * s, 0)
                velocity[i] = velocity[i] * c - offset * s
            if wall < 0:
                break
            time -= step
            s = 2 * velocity[wall] / covariance[wall, wall]
            for i in range(n):
                velocity[i] -= s * covariance[wall, i]
    return wall < 0
