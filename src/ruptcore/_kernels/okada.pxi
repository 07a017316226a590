# A rectangular dislocation in a half-space (Okada, 1992, table 6), a receiver to each lane.
#
# x is along strike, y to its left and z up, from the centre of the top edge. Only displacements are
# written out: gradients come from the same lines, on dual numbers. The sum over the corners drops
# any term that lacks xi or eta. That freedom is used to choose forms with no special cases, on the
# extensions of the edges or at a dip of 90 degrees.

from libc.math cimport M_PI, cos, sin

ctypedef fused Value:
    Real
    Dual

cdef struct Rectangle:
    double top, length, width, cos_dip, sin_dip
    double along, up, opening  # of the hanging wall, over 2 pi
    double alpha  # (lambda + mu) / (lambda + 2 mu)

cdef enum:  # what the three parts share at a corner
    XI, ETA, Q, R, OVER_R, SUM_XI, SUM_ETA, X11, Y11, THETA, SHARED


cdef inline Value beyond(Value r, Value along, Value across2) noexcept nogil:
    """r + along, without cancellation."""
    cdef Mask behind = below(plain(along), 0)
    if not any_lane(behind):
        return r + along
    return either(behind, across2 * reciprocal(r - along), r + along)


cdef inline void share(Value* c, Real xi_sign, Real eta_sign) noexcept nogil:
    """A sign of -1 turns log(R + xi) into -log(R - xi), and its derivatives likewise."""
    cdef Value xi2 = c[XI] * c[XI], eta2 = c[ETA] * c[ETA], q2 = c[Q] * c[Q]
    c[R] = square_root(xi2 + eta2 + q2)
    c[OVER_R] = reciprocal(c[R])
    c[SUM_XI] = beyond(c[R], c[XI] * xi_sign, eta2 + q2)
    c[SUM_ETA] = beyond(c[R], c[ETA] * eta_sign, xi2 + q2)
    c[X11] = reciprocal(c[R] * c[SUM_XI]) * xi_sign
    c[Y11] = reciprocal(c[R] * c[SUM_ETA]) * eta_sign
    cdef Real xi = plain(c[XI]), eta = plain(c[ETA]), q = plain(c[Q])
    cdef Real angle = arc_tangent(xi * eta, q * plain(c[R]))
    if Value is Dual:
        c[THETA] = c[Q] * (xi * c[Y11].value + eta * c[X11].value) - (
            c[XI] * c[Y11].value + c[ETA] * c[X11].value
        ) * q
        c[THETA].value = angle
    else:
        c[THETA] = angle


cdef inline void full_space(
    const Rectangle* f, Value* c, Real xi_sign, Real eta_sign, double sign, Value* u
) noexcept nogil:
    """Add part A."""
    cdef Value log_xi = logarithm(c[SUM_XI]) * (xi_sign * ((1 - f.alpha) / 2))
    cdef Value log_eta = logarithm(c[SUM_ETA]) * (eta_sign * ((1 - f.alpha) / 2))
    cdef Value q = c[Q] * (f.alpha / 2), half = c[THETA] * 0.5
    cdef Value qx = q * c[X11], qy = q * c[Y11], qr = q * c[OVER_R]
    cdef Value xi_qy = c[XI] * qy, eta_qx = c[ETA] * qx, qqx = c[Q] * qx, qqy = c[Q] * qy
    cdef double along = sign * f.along, up = sign * f.up, opening = sign * f.opening
    u[0] = u[0] + (half + xi_qy) * along + qr * up - (log_eta + qqy) * opening
    u[1] = u[1] + qr * along + (half + eta_qx) * up - (log_xi + qqx) * opening
    u[2] = u[2] + (log_eta - qqy) * along + (log_xi - qqx) * up + (half - eta_qx - xi_qy) * opening


cdef inline void mirror_terms(const Rectangle* f, Value* c, double sign, Value* u) noexcept nogil:
    """Add part B."""
    cdef double cs = f.cos_dip, sn = f.sin_dip, tau = cs / (1 + sn)
    cdef Value y = c[ETA] * cs + c[Q] * sn, d = c[ETA] * sn - c[Q] * cs
    cdef Value rd = c[R] + d
    cdef Value over = reciprocal(rd), log_rd = logarithm(rd)
    cdef Value xd = c[XI] * over, yd = y * over
    cdef Value i3, i4, w, t, series
    cdef int k
    if cs > 0.02:
        i3 = yd * (1 / cs) - (logarithm(c[SUM_ETA]) - log_rd * sn) * (1 / cs**2)
        i4 = xd * (sn / cs) - arc_tangent(c[XI] * tau, rd + y * tau) * (2 / cs**2)
    else:  # the same, with the leading terms of the logarithm and the arc tangent cancelled
        w = yd - d * over * tau
        t = w * -cs
        series = t * 0.125
        for k in range(7, 2, -1):
            series = (series + 1.0 / k) * t
        i3 = w * w * (series + 0.5) + (d * over - log_rd) * (1 / (1 + sn))
        w = c[XI] * reciprocal(rd + y * tau)
        t = w * w * tau**2
        series = w * w * ((t * (1.0 / 7) - 0.2) * t + 1.0 / 3) * (2 * tau / (1 + sn))
        i4 = w * (yd * sn + series - (sn + 2) * tau) * (1 / (1 + sn))
    cdef double along = sign * f.along, up = sign * f.up, opening = sign * f.opening
    cdef double b = sn * (1 - f.alpha) / f.alpha
    cdef double across = b * (up * cs - opening * sn)
    cdef Value qx = c[Q] * c[X11], qy = c[Q] * c[Y11], qr = c[Q] * c[OVER_R]
    cdef Value xi_qy = c[XI] * qy, eta_qx = c[ETA] * qx, qqx = c[Q] * qx, qqy = c[Q] * qy
    u[0] = u[0] + (xd * (b * cs) + i4 * (b * sn) - xi_qy - c[THETA]) * along - qr * up
    u[0] = u[0] + qqy * opening + i3 * across
    u[1] = u[1] + (yd * b - qr) * along - (eta_qx + c[THETA]) * up + qqx * opening - xd * across
    u[2] = u[2] + (qqy - (log_rd + i3 * sn) * b) * along + qqx * up + i4 * across
    u[2] = u[2] + (eta_qx + xi_qy - c[THETA]) * opening


cdef inline void at_depth(
    const Rectangle* f, Value* c, Real xi_sign, Value z, double sign, Value* u
) noexcept nogil:
    """Add part C."""
    cdef double cs = f.cos_dip, sn = f.sin_dip, a = f.alpha, b = 1 - f.alpha
    cdef Value xi = c[XI], eta = c[ETA], q = c[Q], over = c[OVER_R], x11 = c[X11], y11 = c[Y11]
    cdef Value y = eta * cs + q * sn, d = eta * sn - q * cs, over3 = over * over * over
    cdef Value x32 = (c[R] + c[SUM_XI]) * x11 * x11 * over * xi_sign
    cdef Value z32 = (over3 * sn - (q * cs - z) * (c[R] + c[SUM_ETA]) * y11 * y11 * over) * a
    cdef Value depth = (d + z) * a, xy = xi * y11, qy = q * y11, zy = z * y11 * a
    cdef Value xqz = xi * q * z32, cq = depth * q * over3, ceqx = depth * eta * q * x32
    cdef Value cx = depth * (x11 - q * q * x32), yx = y * x11 * b, dx = d * x11
    cdef double along = sign * f.along, up = sign * f.up, opening = sign * f.opening
    u[0] = u[0] + (xy * (b * cs) - xqz) * along + (over * (b * cs) - qy * sn - cq) * up
    u[0] = u[0] + (q * q * z32 - zy - (over * sn + qy * cs) * b) * opening
    u[1] = u[1] + ((over * cs + qy * (2 * sn)) * b - cq) * along + (yx - ceqx) * up
    u[1] = u[1] + (xy * (2 * b * sn) + dx - cx) * opening
    u[2] = u[2] + (qy * (b * cs) - depth * eta * over3 + zy - xi * xi * z32) * along
    u[2] = u[2] - (dx + xy * sn + cx) * up + (yx + xy * (b * cs) + ceqx + xqz) * opening


cdef void displace(const Rectangle* f, Value* at, bint buried, Value* u) noexcept nogil:
    """The displacement along x, y and z. At the surface, all but part B cancels."""
    cdef Value[SHARED] c
    cdef Value[3] main, deep
    cdef Value p, d
    cdef Real one = splat(1), eta_sign
    cdef Real xi_sign = select(below(plain(at[0]), 0), -one, one)
    cdef double cs = f.cos_dip, sn = f.sin_dip, sign
    cdef int real, corner, i
    for i in range(3):
        main[i] = deep[i] = at[2] * 0.0
    for real in range(1 + buried):
        d = at[2] * (2.0 * real - 1) + f.top
        p, c[Q] = at[1] * cs + d * sn, at[1] * sn - d * cs
        eta_sign = select(below(plain(p), -f.width / 2), -one, one) if real else one
        for corner in range(4):
            c[XI] = at[0] + f.length * (0.5 - corner % 2)
            c[ETA] = p + f.width * (1 - corner // 2)
            sign = -1 if corner == 1 or corner == 2 else 1
            share(&c[0], xi_sign, eta_sign)
            if buried:
                full_space(f, &c[0], xi_sign, eta_sign, -sign if real else sign, &main[0])
            if not real:
                mirror_terms(f, &c[0], sign, &main[0])
            if buried and not real:
                at_depth(f, &c[0], xi_sign, at[2], sign, &deep[0])
    for i in range(3):
        deep[i] = deep[i] * at[2]
    u[0] = main[0] + deep[0]
    u[1] = (main[1] + deep[1]) * cs - (main[2] + deep[2]) * sn
    u[2] = (main[1] - deep[1]) * sn + (main[2] - deep[2]) * cs


cdef inline void add_to(double* out, Real value) noexcept nogil:
    store(out, load(out) + value)


def dislocate(
    const double[:, ::1] rectangles,
    double alpha,
    const double[:, ::1] points,
    double[:, :, ::1] out,
    const unsigned char[::1] stop,
):
    """Add to out[rectangle or 0, component, point], for points[north-east-depth, point].

    A rectangle is north, east, top, length, width, strike, dip, rake (radians), slip and opening.
    Three components are up, north and east. Nine are the gradient, in north, east and down.
    """
    cdef Py_ssize_t n = points.shape[1], k, i, j
    cdef bint gradient = out.shape[1] == 9
    cdef const double* r
    cdef double* target
    cdef double c, s
    cdef Rectangle f
    cdef Real north, east
    cdef Real[3] at, u
    cdef Dual[3] moving, v
    with nogil:
        for k in range(rectangles.shape[0]):
            if stop[0]:
                break
            r = &rectangles[k, 0]
            c, s = cos(r[5]), sin(r[5])
            f.top, f.length, f.width, f.cos_dip, f.sin_dip = r[2], r[3], r[4], cos(r[6]), sin(r[6])
            f.along, f.up = r[8] * cos(r[7]) / (2 * M_PI), r[8] * sin(r[7]) / (2 * M_PI)
            f.opening, f.alpha = r[9] / (2 * M_PI), alpha
            for i in range(n // LANES):
                target = &out[k if out.shape[0] > 1 else 0, 0, i * LANES]
                north, east = load(&points[0, i * LANES]) - r[0], load(&points[1, i * LANES]) - r[1]
                at[0], at[1] = north * c + east * s, north * s - east * c
                at[2] = -load(&points[2, i * LANES])
                if not gradient:
                    displace(&f, &at[0], any_lane(below(at[2], 0)), &u[0])
                    add_to(target, u[2])
                    add_to(target + n, u[0] * c + u[1] * s)
                    add_to(target + 2 * n, u[0] * s - u[1] * c)
                    continue
                moving[0], moving[1] = dual(at[0], c, s, 0), dual(at[1], s, -c, 0)
                moving[2] = dual(at[2], 0, 0, -1)
                displace(&f, &moving[0], True, &v[0])
                v[0], v[1], v[2] = v[0] * c + v[1] * s, v[0] * s - v[1] * c, -v[2]
                for j in range(3):
                    add_to(target + 3 * j * n, v[j].x)
                    add_to(target + (3 * j + 1) * n, v[j].y)
                    add_to(target + (3 * j + 2) * n, v[j].z)
