// Vectors of doubles and of complex doubles, on the vector extensions of GCC and Clang.
// The width follows the compiler's target. There is no physics here.
#pragma once

#include <cstdint>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#define SIMD_INLINE inline __attribute__((always_inline))

// Unnamed, so that builds for different instruction sets never share a symbol.
namespace {
namespace simd {

#if defined(__AVX2__)
constexpr int LANES = 4;
#else
constexpr int LANES = 2;
#endif

// Element alignment only: vectors may live in any NumPy buffer.
typedef double Doubles __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t Bits __attribute__((vector_size(8 * LANES), aligned(8)));
typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4)));

struct Mask { Bits v; };
struct Real { Doubles v; };
struct Complex { Real re, im; };

// ---- Memory ----

SIMD_INLINE Real splat(double x) { return {x - Doubles{}}; }
SIMD_INLINE Complex pair(Real re, Real im) { return {re, im}; }
SIMD_INLINE Complex constant(double re, double im) { return {splat(re), splat(im)}; }

template <class T> SIMD_INLINE Real load(const T* p);
template <class T> SIMD_INLINE void store(T* p, Real x);

// Not memcpy, which GCC cuts into halves that pass through the stack.
template <> SIMD_INLINE Real load(const double* p) { return {*(const Doubles*)p}; }

template <> SIMD_INLINE Real load(const float* p) {
#if defined(__AVX2__)
    return {_mm256_cvtps_pd(_mm_loadu_ps(p))};
#else
    return {Doubles{p[0], p[1]}};
#endif
}

template <> SIMD_INLINE void store(double* p, Real x) { *(Doubles*)p = x.v; }

template <> SIMD_INLINE void store(float* p, Real x) {
    *(Floats*)p = __builtin_convertvector(x.v, Floats);
}

// Exchange lanes 0 and 1, 2 and 3: the two parts of complex numbers stored side by side.
SIMD_INLINE Real swap_pairs(Real x) {
#if defined(__AVX2__)
    return {_mm256_permute_pd(x.v, 5)};
#else
    return {Doubles{x.v[1], x.v[0]}};
#endif
}

// ---- Real arithmetic ----

#define SIMD_REAL_OPERATOR(op)                                             \
    SIMD_INLINE Real operator op(Real a, Real b) { return {a.v op b.v}; }  \
    SIMD_INLINE Real operator op(Real a, double b) { return {a.v op b}; }
SIMD_REAL_OPERATOR(+)
SIMD_REAL_OPERATOR(-)
SIMD_REAL_OPERATOR(*)
SIMD_REAL_OPERATOR(/)

SIMD_INLINE Real operator-(Real a) { return {-a.v}; }
SIMD_INLINE Mask below(Real a, double b) { return {(Bits)(a.v < b)}; }
SIMD_INLINE Real magnitude(Real a) { return {(Doubles)((Bits)a.v & ~(1ULL << 63))}; }

SIMD_INLINE Real select(Mask m, Real yes, Real no) {
#if defined(__AVX2__)
    return {_mm256_blendv_pd(no.v, yes.v, (Doubles)m.v)};
#else
    return {(Doubles)((m.v & (Bits)yes.v) | (~m.v & (Bits)no.v))};
#endif
}

SIMD_INLINE bool any(Mask m) {
#if defined(__AVX2__)
    return _mm256_movemask_pd((Doubles)m.v);
#else
    return m.v[0] | m.v[1];
#endif
}

SIMD_INLINE double total(Real a) {
    double sum = 0;
    for (int i = 0; i < LANES; ++i) sum += a.v[i];
    return sum;
}

SIMD_INLINE Real root(Real a) {
#if defined(__AVX2__)
    return {_mm256_sqrt_pd(a.v)};
#elif defined(__SSE2__)
    return {_mm_sqrt_pd(a.v)};
#else
    return {Doubles{__builtin_sqrt(a.v[0]), __builtin_sqrt(a.v[1])}};
#endif
}

// ---- Complex arithmetic ----

SIMD_INLINE Complex operator-(Complex a) { return {-a.re, -a.im}; }
SIMD_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
SIMD_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
SIMD_INLINE Complex operator+(Complex a, Real b) { return {a.re + b, a.im}; }
SIMD_INLINE Complex operator+(Complex a, double b) { return {a.re + b, a.im}; }
SIMD_INLINE Complex operator-(Complex a, double b) { return {a.re - b, a.im}; }
SIMD_INLINE Complex operator*(Complex a, Real b) { return {a.re * b, a.im * b}; }
SIMD_INLINE Complex operator*(Complex a, double b) { return {a.re * b, a.im * b}; }

SIMD_INLINE Complex operator*(Complex a, Complex b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// a b + c, ordered so that it compiles to four fused multiply-adds.
SIMD_INLINE Complex mul_add(Complex a, Complex b, Complex c) {
    return {c.re + a.re * b.re - a.im * b.im, c.im + a.re * b.im + a.im * b.re};
}

// c - a b, likewise.
SIMD_INLINE Complex mul_sub(Complex a, Complex b, Complex c) {
    return {c.re - a.re * b.re + a.im * b.im, c.im - a.re * b.im - a.im * b.re};
}

SIMD_INLINE Real squared(Complex a) { return a.re * a.re + a.im * a.im; }

SIMD_INLINE Complex inverse(Complex a) {
    return Complex{a.re, -a.im} * (splat(1) / squared(a));
}

SIMD_INLINE Complex choose(Mask m, Complex yes, Complex no) {
    return {select(m, yes.re, no.re), select(m, yes.im, no.im)};
}

// The square root with a non-negative real part.
SIMD_INLINE Complex complex_root(Complex a) {
    Real large = root((root(squared(a)) + magnitude(a.re)) * 0.5);
    Real small = a.im * 0.5 / large;
    Real signed_large = {(Doubles)((Bits)large.v | ((Bits)a.im.v & (1ULL << 63)))};
    return choose(below(a.re, 0), {magnitude(small), signed_large}, {large, small});
}

// ---- Exponentials: reduce the argument, then a Taylor series good to about 1e-15 ----

constexpr double ROUNDER = 6755399441055744.0;  // 1.5 * 2^52: adding it rounds into the low bits

constexpr double inverse_factorial(int n) { return n < 2 ? 1.0 : inverse_factorial(n - 1) / n; }

// 1/first! + y/(first + 2)! + y^2/(first + 4)! + ... up to last!.
template <int first, int last>
SIMD_INLINE Real alternate_terms(Real y) {
    constexpr double coefficient = inverse_factorial(first);
    if constexpr (first >= last) return splat(coefficient);
    else return alternate_terms<first + 2, last>(y) * y + coefficient;
}

// exp(x) for x < 700. Anything under exp(-300) comes out as exp(-300).
SIMD_INLINE Real exponential(Real x) {
    x = select(below(x, -300), splat(-300), x);
    Real shifted = x * 1.4426950408889634 + ROUNDER;
    Real n = shifted - ROUNDER;
    Real r = x - n * 0.693145751953125 - n * 1.4286068203094173e-06;
    Real y = r * r;
    Real series = alternate_terms<1, 11>(y) * r + alternate_terms<0, 12>(y);
    return {(Doubles)((Bits)series.v + ((Bits)shifted.v << 52))};
}

// cos(x) + i sin(x).
SIMD_INLINE Complex phasor(Real x) {
    Real shifted = x * 0.6366197723675814 + ROUNDER;
    Real n = shifted - ROUNDER;
    Real r = x - n * 1.5707963109016418 - n * 1.5893254773528196e-08;
    Real y = -(r * r);
    Real sine = alternate_terms<1, 15>(y) * r, cosine = alternate_terms<0, 14>(y);
    Bits quadrant = (Bits)shifted.v;
    Mask odd = {-(quadrant & 1)};
    Bits re = (Bits)select(odd, sine, cosine).v ^ (((quadrant + 1) & 2) << 62);
    Bits im = (Bits)select(odd, cosine, sine).v ^ ((quadrant & 2) << 62);
    return {{(Doubles)re}, {(Doubles)im}};
}

SIMD_INLINE Complex complex_exponential(Complex a) { return phasor(a.im) * exponential(a.re); }

// ---- Subnormal numbers, which are slow on x86 ----

// Treat them as zero in this thread. Returns the state to hand to restore_subnormals.
inline unsigned flush_subnormals() {
#if defined(__SSE2__)
    unsigned state = _mm_getcsr();
    _mm_setcsr(state | 0x8040);
    return state;
#else
    return 0;
#endif
}

inline void restore_subnormals([[maybe_unused]] unsigned state) {
#if defined(__SSE2__)
    _mm_setcsr(state);
#endif
}

}  // namespace simd
}  // namespace
