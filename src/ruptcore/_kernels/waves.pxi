# Plane waves in one layer and across one interface, for LANES wavenumbers at a time.
#
# With z pointing away from the receiver, a P-SV field is u_x = i V, u_z = U, t_zz = P, t_xz = i S,
# all times exp(i k x). P and SV waves become parallel for k >> omega / vs, so the basis is P and
# D = (P + SV) / kb2, with ka2 = (omega / vp)^2 and kb2 = (omega / vs)^2. Travelling away,
#
#               V    U     P / mu         S / mu
#       P       k    -na   2 k^2 - kb2    -2 k na          na = sqrt(k^2 - ka2)
#       D       b    a     2 k b - 1      2 k a - 1        nb = sqrt(k^2 - kb2)
#
# where a = (vs / vp)^2 / (k + na) and b = 1 / (k + nb). Nothing cancels, even at omega = 0.
# Waves that travel back have U and S reversed, so V and P depend on the sum of the two
# amplitudes, and U and S on their difference.

cdef struct Number:
    double re
    double im

# One layer at one frequency. The order is that of _medium.materials.
cdef struct Material:
    Number ka2
    Number kb2
    Number inverse_kb2  # zero at zero frequency
    Number ratio  # (vs / vp)^2
    Number mu
    Number inverse_mu

cdef struct Waves:
    Complex na
    Complex nb
    Complex a
    Complex b

# Amplitudes of P and D, or a horizontal and a vertical component.
cdef struct Pair:
    Complex p
    Complex q

# A 2 x 2 matrix for P-SV, by columns, and the matching number for SH.
cdef struct Operator:
    Pair first
    Pair second
    Complex sh

# Propagation over a distance: [[p, mixed], [0, s]] for P-SV, and s for SH.
cdef struct Decay:
    Complex p
    Complex s
    Complex mixed


cdef inline Complex spread(const Number& x) noexcept nogil:
    return constant(x.re, x.im)


cdef inline Pair make_pair(Complex p, Complex q) noexcept nogil:
    cdef Pair out
    out.p = p
    out.q = q
    return out


cdef inline Operator make_operator(Pair first, Pair second, Complex sh) noexcept nogil:
    cdef Operator out
    out.first = first
    out.second = second
    out.sh = sh
    return out


cdef inline Operator diagonal(double x) noexcept nogil:
    cdef Complex on = constant(x, 0), off = constant(0, 0)
    return make_operator(make_pair(on, off), make_pair(off, on), on)


cdef inline Operator plus(const Operator& x, const Operator& y) noexcept nogil:
    return make_operator(
        make_pair(x.first.p + y.first.p, x.first.q + y.first.q),
        make_pair(x.second.p + y.second.p, x.second.q + y.second.q),
        x.sh + y.sh,
    )


cdef inline Operator minus(const Operator& x, const Operator& y) noexcept nogil:
    return make_operator(
        make_pair(x.first.p - y.first.p, x.first.q - y.first.q),
        make_pair(x.second.p - y.second.p, x.second.q - y.second.q),
        x.sh - y.sh,
    )


cdef inline Pair apply(const Operator& x, const Pair& y) noexcept nogil:
    return make_pair(
        mul_add(x.second.p, y.q, x.first.p * y.p), mul_add(x.second.q, y.q, x.first.q * y.p)
    )


cdef inline Operator times(const Operator& x, const Operator& y) noexcept nogil:
    return make_operator(apply(x, y.first), apply(x, y.second), x.sh * y.sh)


cdef inline Operator inverted(const Operator& x, double factor) noexcept nogil:
    """The inverse of x, times a factor."""
    cdef Complex scale = inverse(mul_sub(x.second.p, x.first.q, x.first.p * x.second.q)) * factor
    return make_operator(
        make_pair(x.second.q * scale, -(x.first.q * scale)),
        make_pair(-(x.second.p * scale), x.first.p * scale),
        inverse(x.sh) * factor,
    )


cdef inline void find_waves(const Material* layer, Real k, Waves* out) noexcept nogil:
    cdef Real k2 = k * k
    out.na = complex_root(-spread(layer.ka2) + k2)
    out.nb = complex_root(-spread(layer.kb2) + k2)
    out.a = spread(layer.ratio) * inverse(out.na + k)
    out.b = inverse(out.nb + k)


cdef inline void find_decay(
    const Material* layer, const Waves* waves, double distance, bint rough, Decay* out
) noexcept nogil:
    cdef Complex slope, x, series
    cdef Mask close = below(squared(waves.nb - waves.na) * (distance * distance), 1e-4)
    if not rough:
        out.p = complex_exponential(waves.na * -distance)
        out.s = complex_exponential(waves.nb * -distance)
    elif any_lane(below((waves.na.re - waves.nb.re) * distance, 22)):
        out.p = rough_exponential(waves.na * -distance)
        out.s = rough_exponential(waves.nb * -distance)
    else:
        out.p = constant(0, 0)
        out.s = rough_exponential(waves.nb * -distance)
    out.mixed = (out.p - out.s) * spread(layer.inverse_kb2)
    if any_lane(close):
        # The same from (exp(x) - 1) / x, where x = (nb - na) distance = kb2 slope.
        slope = (spread(layer.ratio) - 1.0) * inverse(waves.na + waves.nb) * distance
        x = spread(layer.kb2) * slope
        series = (((x * (1.0 / 120) + 1.0 / 24) * x + 1.0 / 6) * x + 0.5) * x + 1.0
        out.mixed = choose(close, out.s * slope * series, out.mixed)


cdef inline Decay chained(const Decay& x, const Decay& y) noexcept nogil:
    cdef Decay out
    out.p = x.p * y.p
    out.s = x.s * y.s
    out.mixed = mul_add(x.p, y.mixed, x.mixed * y.s)
    return out


cdef inline Operator propagated(const Decay& e, const Operator& x) noexcept nogil:
    """The product e x."""
    return make_operator(
        make_pair(mul_add(e.mixed, x.first.q, e.p * x.first.p), e.s * x.first.q),
        make_pair(mul_add(e.mixed, x.second.q, e.p * x.second.p), e.s * x.second.q),
        e.s * x.sh,
    )


cdef inline Operator round_trip(const Decay& e, const Operator& reflection) noexcept nogil:
    """The product e reflection e: a reflection seen from the other side of a layer."""
    cdef Operator x = propagated(e, reflection)
    return make_operator(
        make_pair(x.first.p * e.p, x.first.q * e.p),
        make_pair(
            mul_add(x.first.p, e.mixed, x.second.p * e.s),
            mul_add(x.first.q, e.mixed, x.second.q * e.s),
        ),
        x.sh * e.s,
    )


cdef inline Pair cross_sum(
    const Material* near, const Material* far, const Waves* far_waves, const Waves* near_waves,
    Real k, Complex contrast, Complex jump, Complex inverse_nb, const Pair& x,
) noexcept nogil:
    """The sum of amplitudes on the near side, from that on the far side: V and P are continuous."""
    cdef Complex v = mul_add(far_waves.b, x.q, x.p * k)
    cdef Complex y = mul_sub(jump, v, contrast * mul_add(spread(far.kb2), x.p, x.q))
    cdef Complex p = mul_sub(near_waves.b, y, v) * inverse_nb
    return make_pair(p, mul_sub(spread(near.kb2), p, y))


cdef inline Pair cross_difference(
    const Waves* far_waves, const Waves* near_waves,
    Complex contrast, Complex jump, Complex inverse_na, const Pair& x,
) noexcept nogil:
    """The same for the difference of amplitudes: U and S are continuous."""
    cdef Complex u = mul_sub(far_waves.na, x.p, far_waves.a * x.q)
    cdef Complex q = mul_sub(jump, u, contrast * x.q)
    return make_pair(mul_add(near_waves.a, q, -u) * inverse_na, q)


cdef inline void cross_interface(
    const Material* near, const Material* far, const Waves* near_waves, const Waves* far_waves,
    Real k, const Operator& beyond, Operator* reflection, Operator* transmission,
) noexcept nogil:
    """Generalised reflection and transmission of an interface, given the reflection beyond it."""
    cdef Complex contrast = spread(far.mu) * spread(near.inverse_mu)
    cdef Complex jump = (contrast - 1.0) * (k + k)
    cdef Complex inverse_na = inverse(near_waves.na), inverse_nb = inverse(near_waves.nb)
    cdef Operator even = plus(diagonal(1), beyond), odd = minus(diagonal(1), beyond)
    even = make_operator(
        cross_sum(near, far, far_waves, near_waves, k, contrast, jump, inverse_nb, even.first),
        cross_sum(near, far, far_waves, near_waves, k, contrast, jump, inverse_nb, even.second),
        even.sh,
    )
    odd = make_operator(
        cross_difference(far_waves, near_waves, contrast, jump, inverse_na, odd.first),
        cross_difference(far_waves, near_waves, contrast, jump, inverse_na, odd.second),
        odd.sh * (contrast * far_waves.nb * inverse_nb),
    )
    transmission[0] = inverted(plus(even, odd), 2)
    reflection[0] = minus(times(even, transmission[0]), diagonal(1))


cdef inline void last_interface(
    const Material* near, const Material* far, const Waves* near_waves, const Waves* far_waves,
    Real k, Operator* reflection, Operator* transmission,
) noexcept nogil:
    """`cross_interface` with nothing beyond, less its products with ones and zeros."""
    cdef Complex contrast = spread(far.mu) * spread(near.inverse_mu)
    cdef Complex jump = (contrast - 1.0) * (k + k)
    cdef Complex inverse_na = inverse(near_waves.na), inverse_nb = inverse(near_waves.nb)
    cdef Complex y1 = contrast * spread(far.kb2) - jump * k
    cdef Complex y2 = mul_sub(jump, far_waves.b, contrast)
    cdef Complex p1 = (-(near_waves.b * y1) + k) * inverse_nb
    cdef Complex p2 = mul_sub(near_waves.b, y2, far_waves.b) * inverse_nb
    cdef Complex q1 = jump * far_waves.na, q2 = mul_sub(jump, far_waves.a, contrast)
    cdef Operator even = make_operator(
        make_pair(p1, mul_sub(spread(near.kb2), p1, y1)),
        make_pair(p2, mul_sub(spread(near.kb2), p2, y2)),
        constant(1, 0),
    )
    cdef Operator odd = make_operator(
        make_pair(mul_add(near_waves.a, q1, far_waves.na) * inverse_na, q1),
        make_pair(mul_add(near_waves.a, q2, -far_waves.a) * inverse_na, q2),
        contrast * far_waves.nb * inverse_nb,
    )
    transmission[0] = inverted(plus(even, odd), 2)
    reflection[0] = minus(times(even, transmission[0]), diagonal(1))


cdef inline Operator motion(
    const Waves* w, Real k, const Operator& even, const Operator& odd
) noexcept nogil:
    """Displacement (V, U; W) from the sum and the difference of amplitudes."""
    return make_operator(
        make_pair(
            mul_add(w.b, even.first.q, even.first.p * k),
            mul_sub(w.na, odd.first.p, w.a * odd.first.q),
        ),
        make_pair(
            mul_add(w.b, even.second.q, even.second.p * k),
            mul_sub(w.na, odd.second.p, w.a * odd.second.q),
        ),
        even.sh,
    )


cdef inline Operator traction(
    const Material* layer, const Waves* w, Real k, const Operator& even, const Operator& odd
) noexcept nogil:
    """Traction (S, P; and that of SH) from the sum and the difference of amplitudes."""
    cdef Real twice = k + k
    cdef Complex mu = spread(layer.mu)
    cdef Complex sp = -(mu * w.na * twice), sq = mu * (w.a * twice - 1.0)
    cdef Complex pp = mu * (-spread(layer.kb2) + twice * k), pq = mu * (w.b * twice - 1.0)
    return make_operator(
        make_pair(
            mul_add(sq, odd.first.q, sp * odd.first.p),
            mul_add(pq, even.first.q, pp * even.first.p),
        ),
        make_pair(
            mul_add(sq, odd.second.q, sp * odd.second.p),
            mul_add(pq, even.second.q, pp * even.second.p),
        ),
        -(mu * w.nb * odd.sh),
    )


cdef inline Operator free_surface(const Material* layer, const Waves* w, Real k) noexcept nogil:
    """The reflection that leaves no traction."""
    cdef Operator arriving = traction(layer, w, k, diagonal(1), diagonal(1))
    cdef Operator leaving = traction(layer, w, k, diagonal(1), diagonal(-1))
    return times(inverted(leaving, -1), arriving)
