# Cholesky factors without the GIL, which SciPy's own wrappers keep.

from scipy.linalg.cython_blas cimport dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf


def factor_block(
    const double[:, ::1] gram, const Py_ssize_t[::1] index, double ridge, double[:, ::1] out
):
    """Factor the chosen rows and columns, plus a ridge, as L L'. Return whether that succeeded."""
    cdef int n = index.shape[0], failed
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(n):
            for j in range(i, n):
                out[i, j] = gram[index[i], index[j]]
            out[i, i] += ridge
        dpotrf("L", &n, &out[0, 0], &n, &failed)
    return not failed


def solve_factor(double[:, ::1] factor, double[:, ::1] sides, bint transposed):
    """Replace each row b by the solution of L x = b, or of L' x = b."""
    cdef int n = factor.shape[0], count = sides.shape[0], step = 1
    cdef double one = 1
    cdef char how = b"T" if transposed else b"N"
    with nogil:
        if count == 1:
            dtrsv("L", &how, "N", &n, &factor[0, 0], &n, &sides[0, 0], &step)
        else:
            dtrsm("L", "L", &how, "N", &n, &count, &one, &factor[0, 0], &n, &sides[0, 0], &n)
