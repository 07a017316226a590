# Everything that is compiled once per instruction set.

from cython cimport floating

from ruptcore._kernels.simd cimport *

include "waves.pxi"
include "reflectivity.pxi"
include "hankel.pxi"
include "bessel.pxi"
include "summation.pxi"
include "cholesky.pxi"
include "okada.pxi"
include "statics.pxi"
include "bounces.pxi"
include "elastodynamics.pxi"
