"""What this processor can run. Built for the baseline, so it is always safe to import."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define HAS_AVX2 0
    #endif
    """
    bint HAS_AVX2


def has_avx2():
    """Whether the processor and the operating system support AVX2 and FMA."""
    return HAS_AVX2
