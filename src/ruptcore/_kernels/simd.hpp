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

typedef double Doubles __attribute__((vector_size(8 * LANES)));
typedef uint64_t Bits __attribute__((vector_size(8 * LANES)));
// For loads and stores: NumPy aligns only to elements.
typedef double LooseDoubles __attribute__((vector_size(8 * LANES), aligned(8)));
typedef float LooseFloats __attribute__((vector_size(4 * LANES), aligned(4)));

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
template <> SIMD_INLINE Real load(const double* p) { return {*(const LooseDoubles*)p}; }

template <> SIMD_INLINE Real load(const float* p) {
#if defined(__AVX2__)
    return {_mm256_cvtps_pd(_mm_loadu_ps(p))};
#else
    return {Doubles{p[0], p[1]}};
#endif
}

template <> SIMD_INLINE void store(double* p, Real x) { *(LooseDoubles*)p = x.v; }

template <> SIMD_INLINE void store(float* p, Real x) {
    *(LooseFloats*)p = __builtin_convertvector(x.v, LooseFloats);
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
template <bool rough = false>
SIMD_INLINE Real exponential(Real x) {
    x = select(below(x, -300), splat(-300), x);
    Real shifted = x * 1.4426950408889634 + ROUNDER;
    Real n = shifted - ROUNDER;
    Real r = x - n * 0.693145751953125 - n * 1.4286068203094173e-06;
    Real y = r * r;
    Real series = alternate_terms<1, rough ? 7 : 11>(y) * r + alternate_terms<0, rough ? 8 : 12>(y);
    return {(Doubles)((Bits)series.v + ((Bits)shifted.v << 52))};
}

// cos(x) + i sin(x).
template <bool rough = false>
SIMD_INLINE Complex phasor(Real x) {
    Real shifted = x * 0.6366197723675814 + ROUNDER;
    Real n = shifted - ROUNDER;
    Real r = x - n * 1.5707963109016418 - n * 1.5893254773528196e-08;
    Real y = -(r * r);
    Real sine = alternate_terms<1, rough ? 9 : 15>(y) * r;
    Real cosine = alternate_terms<0, rough ? 10 : 14>(y);
    Bits quadrant = (Bits)shifted.v;
    Mask odd = {-(quadrant & 1)};
    Bits re = (Bits)select(odd, sine, cosine).v ^ (((quadrant + 1) & 2) << 62);
    Bits im = (Bits)select(odd, cosine, sine).v ^ ((quadrant & 2) << 62);
    return {{(Doubles)re}, {(Doubles)im}};
}

SIMD_INLINE Complex complex_exponential(Complex a) { return phasor(a.im) * exponential(a.re); }

// Good to 2e-9: for results that are stored in single precision.
SIMD_INLINE Complex rough_exponential(Complex a) {
    return phasor<true>(a.im) * exponential<true>(a.re);
}

// ---- Dot products ----

// out[j out_stride + i] += a[i a_stride ...] . b[j b_stride ...] for i < 4 and j < columns.
// The length is a multiple of 8. Unlike BLAS, this copies neither operand first.
template <int columns, class T>
SIMD_INLINE void dot_tile(const T* a, long a_stride, const T* b, long b_stride, long length, T* out,
                          long out_stride) {
    typedef T Vector __attribute__((vector_size(8 * LANES), aligned(sizeof(T))));
    constexpr int width = sizeof(Vector) / sizeof(T);
    Vector sums[columns][4] = {};
    for (long k = 0; k < length; k += width) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
            Vector x = *(const Vector*)(a + i * a_stride + k);
#pragma GCC unroll 4
            for (int j = 0; j < columns; ++j) sums[j][i] += x * *(const Vector*)(b + j * b_stride + k);
        }
    }
#pragma GCC unroll 4
    for (int j = 0; j < columns; ++j, out += out_stride) {
#if defined(__AVX2__)
        if constexpr (width == 8) {
            __m256 s = _mm256_hadd_ps(_mm256_hadd_ps(sums[j][0], sums[j][1]),
                                      _mm256_hadd_ps(sums[j][2], sums[j][3]));
            _mm_storeu_ps(out, _mm_loadu_ps(out) + _mm256_castps256_ps128(s) + _mm256_extractf128_ps(s, 1));
            continue;
        }
#endif
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
            T sum = 0;
            for (int lane = 0; lane < width; ++lane) sum += sums[j][i][lane];
            out[i] += sum;
        }
    }
}

// The same for any multiple of four rows and any number of columns.
template <class T>
void add_dots(const T* a, long a_stride, long rows, const T* b, long b_stride, long columns,
              long length, T* out, long out_stride) {
    for (long first = 0; first < rows; first += 32) {  // so many rows stay in the nearest cache
        long end = first + 32 < rows ? first + 32 : rows, j = 0;
        for (; j + 3 <= columns; j += 3)
            for (long i = first; i < end; i += 4)
                dot_tile<3>(a + i * a_stride, a_stride, b + j * b_stride, b_stride, length,
                            out + j * out_stride + i, out_stride);
        for (; j < columns; ++j)
            for (long i = first; i < end; i += 4)
                dot_tile<1>(a + i * a_stride, a_stride, b + j * b_stride, b_stride, length,
                            out + j * out_stride + i, out_stride);
    }
}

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
