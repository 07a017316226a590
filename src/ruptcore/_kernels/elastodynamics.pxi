# One time step of trilinear elements on a tensor grid, and of the split nodes of a fault.
# A state is (z, y, 6, x): displacement plus its viscous part, and then its change in a step.

cimport libc.math

cdef extern from "packs.hpp" nogil:
    ctypedef float Pack
    const int PACK
    Pack no_pack()
    Pack lift(const float*)
    void pour(float*, Pack)
    unsigned flush_denormals()
    void restore_denormals(unsigned)


cdef inline void advance_row(
    const float* old, float* new, Py_ssize_t nx, Py_ssize_t plane, const float* weights,
    const float* along, float viscosity, float* sums
) noexcept nogil:
    """The weights are 5 for each of nine rows, with no derivative along x; 4 for each of five
    rows, with one; 3 with two; and 4 of drag. `along` has six rows."""
    cdef Py_ssize_t i = 0, n, c
    cdef Py_ssize_t[9] rows = [
        0, -6 * nx, 6 * nx, -plane, plane,
        -plane - 6 * nx, -plane + 6 * nx, plane - 6 * nx, plane + 6 * nx,
    ]
    cdef const float* here
    cdef const float* w
    cdef float bend, left = weights[68], right = weights[69]
    cdef float above = weights[70], below = weights[71]
    cdef Pack x, y, z, ax, ay, az, by, bz, cx, cy, cz, force, drag
    while i < nx:
        ax = ay = az = by = bz = cx = cy = cz = no_pack()
        for n in range(5):
            here, w = old + rows[n] + i, weights + 5 * n
            x, y, z = lift(here), lift(here + nx), lift(here + 2 * nx)
            ax, ay, az = ax + x * w[0], ay + y * w[1], az + y * w[3]
            by, bz = by + z * w[2], bz + z * w[4]
            w = weights + 45 + 4 * n
            cx, cy, cz = cx + y * w[0] + z * w[1], cy + x * w[2], cz + x * w[3]
        for n in range(5, 9):
            here, w = old + rows[n] + i, weights + 5 * n
            x, y, z = lift(here), lift(here + nx), lift(here + 2 * nx)
            ax, ay, az = ax + x * w[0], ay + y * w[1], az + y * w[3]
            by, bz = by + z * w[2], bz + z * w[4]
        pour(sums + i, ax)
        pour(sums + nx + i, ay + by)
        pour(sums + 2 * nx + i, az + bz)
        pour(sums + 3 * nx + i, cx)
        pour(sums + 4 * nx + i, cy)
        pour(sums + 5 * nx + i, cz)
        i += PACK
    for c in range(3):
        bend, i = weights[65 + c], 0
        while i < nx:
            here, w = old + c * nx + i, sums + c * nx + i
            x, y = lift(here), lift(here + 3 * nx)
            force = lift(along + i) * (lift(here - 1) - x)
            force = force + lift(along + nx + i) * (lift(here + 1) - x)
            z = lift(w + 3 * nx + 1) - lift(w + 3 * nx - 1)
            force = lift(w) + force * bend + lift(along + 2 * nx + i) * z
            here += 3 * nx
            drag = lift(along + 3 * nx + i) * (lift(here - 1) - y)
            drag = drag + lift(along + 4 * nx + i) * (lift(here + 1) - y)
            drag = drag + (lift(here - 6 * nx) - y) * left + (lift(here + 6 * nx) - y) * right
            force = force + (lift(here - plane) - y) * above + (lift(here + plane) - y) * below
            force = (force + drag) * lift(along + 5 * nx + i)
            pour(new + (3 + c) * nx + i, y + force)
            pour(new + c * nx + i, x + (y + force) + force * viscosity)
            i += PACK


def advance_rows(
    const float[:, :, :, ::1] old, float[:, :, :, ::1] new, const float[:, :, ::1] weights,
    const float[:, ::1] along, float viscosity, float[::1] scratch, int first, int stop
):
    """Rows first to stop of y, at every depth but the outermost. Their length divides by 8."""
    cdef Py_ssize_t nx = old.shape[3], plane = old.shape[1] * 6 * nx, k, j
    cdef unsigned mode
    with nogil:
        mode = flush_denormals()
        for k in range(1, old.shape[0] - 1):
            for j in range(first, stop):
                advance_row(
                    &old[k, j, 0, 0], &new[k, j, 0, 0], nx, plane, &weights[k, j, 0],
                    &along[0, 0], viscosity, &scratch[0]
                )
        restore_denormals(mode)


def slide(
    float[:, :, :, ::1] state, int side, int top, int start, const double[::1] impedance,
    const double[:, :, ::1] law, double[:, :, ::1] out, double cosine, double sine,
    double viscosity, double time, double dt, double threshold, double weakening_time
):
    """Join rows side and side + 1 by the traction that stops slip, or else by their strength.

    The fault's first node is at (top, start); elsewhere the rows are welded. For each node,
    law: traction along strike and up dip, compression, both frictions, the weakening distance,
        cohesion, and when it is forced to weaken.
    out: slip and its rate along strike and up dip, traction likewise, compression, the path
        slipped, rupture time and the peak rate.
    """
    cdef Py_ssize_t k, i, c
    cdef double jump[3]
    cdef double z, along, up, normal, worn, strength, size, share, rate, before
    cdef const double* given
    cdef double* node
    with nogil:
        for k in range(1, state.shape[0] - 1):
            z = impedance[k]
            for i in range(state.shape[3]):
                for c in range(3):
                    jump[c] = <double>state[k, side + 1, 3 + c, i] - state[k, side, 3 + c, i]
                if 0 <= k - top < law.shape[0] and 0 <= i - start < law.shape[1]:
                    given, node = &law[k - top, i - start, 0], &out[k - top, i - start, 0]
                    along = given[0] + z * jump[0]
                    up = given[1] - z * (cosine * jump[1] + sine * jump[2])
                    normal = given[2] - z * (sine * jump[1] - cosine * jump[2])
                    worn = min(max(node[7] / given[5], (time - given[7]) / weakening_time), 1.0)
                    strength = given[3] + worn * (given[4] - given[3])
                    strength = given[6] + strength * max(normal, 0.0)
                    size = libc.math.sqrt(along * along + up * up)
                    share = 1 - strength / size if size > strength else 0
                    node[4], node[5], node[6] = along * (1 - share), up * (1 - share), normal
                    along, up, rate = along * share / z, up * share / z, size * share / (z * dt)
                    if rate > threshold and libc.math.isnan(node[8]):
                        before = libc.math.sqrt(node[2] * node[2] + node[3] * node[3])
                        node[8] = max(time + dt * (0.5 - (rate - threshold) / (rate - before)), 0.0)
                    node[0], node[1] = node[0] + along, node[1] + up
                    node[2], node[3] = along / dt, up / dt
                    node[7], node[9] = node[7] + rate * dt, max(node[9], rate)
                    jump[0] -= along
                    jump[1] += cosine * up
                    jump[2] += sine * up
                for c in range(3):
                    state[k, side, 3 + c, i] += jump[c] / 2
                    state[k, side + 1, 3 + c, i] -= jump[c] / 2
                    state[k, side, c, i] += (1 + viscosity) * jump[c] / 2
                    state[k, side + 1, c, i] -= (1 + viscosity) * jump[c] / 2
