// Vectors of floats, which take the plain operators. There is no physics here.
#pragma once

#include "simd.hpp"

namespace {

constexpr int PACK = 2 * simd::LANES;
typedef float Pack __attribute__((vector_size(4 * PACK)));
typedef float LoosePack __attribute__((vector_size(4 * PACK), aligned(4)));

SIMD_INLINE Pack no_pack() { return Pack{}; }
SIMD_INLINE Pack lift(const float* p) { return *(const LoosePack*)p; }
SIMD_INLINE void pour(float* p, Pack x) { *(LoosePack*)p = x; }

// The faint fringe ahead of a wave is denormal, which x86 handles a hundred times slower.
#if defined(__SSE2__)
SIMD_INLINE unsigned flush_denormals() {
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}
SIMD_INLINE void restore_denormals(unsigned before) { _mm_setcsr(before); }
#else
SIMD_INLINE unsigned flush_denormals() { return 0; }
SIMD_INLINE void restore_denormals(unsigned) {}
#endif

}  // namespace
