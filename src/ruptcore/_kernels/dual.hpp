// Logarithms and arc tangents of vectors; and dual numbers, which carry three derivatives along.
#pragma once

#include "simd.hpp"

namespace {
namespace simd {

// 1 + y/3 + y^2/5 + ... up to 1/last.
template <int first, int last>
SIMD_INLINE Real odd_terms(Real y) {
    if constexpr (first >= last) return splat(1.0 / first);
    else return odd_terms<first + 2, last>(y) * y + 1.0 / first;
}

// For x above zero; NaN otherwise.
SIMD_INLINE Real logarithm(Real x) {
    constexpr uint64_t ONE = 0x3ff0000000000000, HALF_ROOT = 0x3fe6a09e667f3bcd;
    Bits exponent = ((Bits)x.v + (ONE - HALF_ROOT)) >> 52;
    Real mantissa = {(Doubles)((Bits)x.v - (exponent << 52) + ONE)};
    Real n = Real{(Doubles)(exponent | 0x4330000000000000)} - (4503599627370496.0 + 1023);
    Real f = (mantissa - 1) / (mantissa + 1);
    Real value = n * 0.6931471805599453 + f * 2 * odd_terms<1, 19>(f * f);
    return select(below(-x, 0), value, splat(__builtin_nan("")));
}

// atan(above / under), and zero where `under` is.
SIMD_INLINE Real arc_tangent(Real above, Real under) {
    constexpr double EIGHTH = 0.41421356237309503, QUARTER_PI = 0.7853981633974483;
    Real a = magnitude(above), b = magnitude(under);
    Mask flat = below(a - b * EIGHTH, 0), steep = below(b - a * EIGHTH, 0);
    Real t = select(flat, a, select(steep, -b, a - b)) / select(flat, b, select(steep, a, a + b));
    Real base = select(flat, splat(0), select(steep, splat(2 * QUARTER_PI), splat(QUARTER_PI)));
    Real angle = base + t * odd_terms<1, 35>(-(t * t));
    Bits sign = ((Bits)above.v ^ (Bits)under.v) & (1ULL << 63);
    return select(below(-b, 0), Real{(Doubles)((Bits)angle.v ^ sign)}, splat(0));
}

struct Dual { Real value, x, y, z; };

SIMD_INLINE Dual dual(Real value, double x, double y, double z) {
    return {value, splat(x), splat(y), splat(z)};
}
SIMD_INLINE Real plain(Real a) { return a; }
SIMD_INLINE Real plain(Dual a) { return a.value; }

// A function of `a`, from its value and its slope.
SIMD_INLINE Dual chained(Real value, Real slope, Dual a) {
    return {value, a.x * slope, a.y * slope, a.z * slope};
}

SIMD_INLINE Dual operator-(Dual a) { return {-a.value, -a.x, -a.y, -a.z}; }
SIMD_INLINE Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.x + b.x, a.y + b.y, a.z + b.z}; }
SIMD_INLINE Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.x - b.x, a.y - b.y, a.z - b.z}; }
SIMD_INLINE Dual operator+(Dual a, double b) { return {a.value + b, a.x, a.y, a.z}; }
SIMD_INLINE Dual operator-(Dual a, double b) { return a + -b; }
SIMD_INLINE Dual operator*(Dual a, Real b) { return chained(a.value * b, b, a); }
SIMD_INLINE Dual operator*(Dual a, double b) { return a * splat(b); }
SIMD_INLINE Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, a.x * b.value + a.value * b.x, a.y * b.value + a.value * b.y,
            a.z * b.value + a.value * b.z};
}

SIMD_INLINE Real reciprocal(Real a) { return splat(1) / a; }
SIMD_INLINE Dual reciprocal(Dual a) {
    Real value = reciprocal(a.value);
    return chained(value, -(value * value), a);
}
SIMD_INLINE Dual root(Dual a) {
    Real value = root(a.value);
    return chained(value, splat(0.5) / value, a);
}
SIMD_INLINE Dual logarithm(Dual a) { return chained(logarithm(a.value), reciprocal(a.value), a); }
SIMD_INLINE Dual arc_tangent(Dual a, Dual b) {
    Real scale = reciprocal(a.value * a.value + b.value * b.value);
    Dual result = a * (b.value * scale) - b * (a.value * scale);
    result.value = arc_tangent(a.value, b.value);
    return result;
}
SIMD_INLINE Dual select(Mask m, Dual yes, Dual no) {
    return {select(m, yes.value, no.value), select(m, yes.x, no.x), select(m, yes.y, no.y),
            select(m, yes.z, no.z)};
}

}  // namespace simd
}  // namespace
