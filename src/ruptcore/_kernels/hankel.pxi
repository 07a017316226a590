# The Hankel transform of one block of frequencies: sweeps, then matrix products with Bessel tables.

from libc.math cimport INFINITY, hypot, sqrt
from scipy.linalg.cython_blas cimport dgemm, sgemm

import numpy as np

cdef enum:
    SLAB = 128  # wavenumbers between two products
    SLAB_STRIDE = 144  # not a power of two, or the rows would compete for cache sets


cdef class Side:
    """A stack of layers leading away from the receiver, and the sources in it, sorted outwards."""

    cdef const Py_ssize_t[::1] material, source_layer
    cdef const double[::1] thickness, source_offset
    cdef Stack stack
    cdef bint upward

    def __init__(self, material, thickness, source_layer, source_offset, upward):
        self.material, self.thickness = material, thickness
        self.source_layer, self.source_offset = source_layer, source_offset
        self.upward = upward
        self.stack.layers, self.stack.sources = len(material), len(source_layer)
        self.stack.ends_at_surface = upward
        if self.stack.layers:
            self.stack.material, self.stack.thickness = &self.material[0], &self.thickness[0]
        if self.stack.sources:
            self.stack.source_layer = &self.source_layer[0]
            self.stack.source_offset = &self.source_offset[0]


cdef Stack reached(
    const Stack* whole, const double* kb2, double k, double cutoff
) noexcept nogil:
    """The sources and layers that matter from wavenumber k on.

    A source matters until waves decay by exp(-cutoff) on their way to it, and an interface until
    they do so on their way to it and back to the farthest source that matters.
    """
    cdef Stack part = whole[0]
    cdef double rate, decay = 0, farthest = 0
    cdef Py_ssize_t i, j = 0
    for i in range(whole.layers):
        rate = sqrt(max(k * k - kb2[whole.material[i]], 0))
        while (
            j < whole.sources and whole.source_layer[j] == i
            and decay + rate * whole.source_offset[j] < cutoff
        ):
            farthest = decay + rate * whole.source_offset[j]
            j += 1
        if whole.thickness[i] < INFINITY:
            decay += rate * whole.thickness[i]
    part.sources = j
    decay = 0
    for i in range(whole.layers):
        if whole.thickness[i] < INFINITY:
            decay += sqrt(max(k * k - kb2[whole.material[i]], 0)) * whole.thickness[i]
        if 2 * decay - farthest > cutoff:
            part.layers = i + 1
            part.ends_at_surface = False
            break
    return part


cdef void accumulate(
    int rows, int distances, int width, const floating* integrands,
    const floating* table, int table_stride, floating* sums, int sums_stride,
) noexcept nogil:
    """sums[distance, row] += integrands[row, :width] . table[distance, :width]"""
    cdef floating one = 1
    cdef int stride = SLAB_STRIDE
    if floating is float:
        sgemm("T", "N", &rows, &distances, &width, &one, <float*> integrands, &stride,
              <float*> table, &table_stride, &one, sums, &sums_stride)
    else:
        dgemm("T", "N", &rows, &distances, &width, &one, <double*> integrands, &stride,
              <double*> table, &table_stride, &one, sums, &sums_stride)


cdef void combine(
    const floating* j0, const floating* j1, const floating* j2, const floating* j3,
    Py_ssize_t n, floating flip, floating* out, Py_ssize_t stride,
) noexcept nogil:
    """Turn the ten integrals of one source and distance into the functions of _radiation.py.

    `flip` is -1 in the upward stack, whose z axis is reversed, and 1 in the downward one.
    """
    cdef floating half = 0.5
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = -flip * j0[i]
        out[stride + i] = -flip * j0[n + i]
        out[2 * stride + i] = -j1[i]
        out[3 * stride + i] = flip * j2[i]
        out[4 * stride + i] = -j1[n + i]
        out[5 * stride + i] = -j1[2 * n + i]
        out[6 * stride + i] = flip * half * (j0[2 * n + i] - j2[n + i])
        out[7 * stride + i] = half * (j1[3 * n + i] + j3[i])
        out[8 * stride + i] = flip * half * (j0[2 * n + i] + j2[n + i])
        out[9 * stride + i] = half * (j1[3 * n + i] - j3[i])


def transform_block(
    Side side,
    Side opposite,
    const double[:, :, ::1] materials,
    const double[::1] wavenumbers,
    const Py_ssize_t[:, ::1] ranges,
    const floating[:, :, ::1] tables,
    double cutoff,
    const Py_ssize_t[::1] rows,
    floating[:, :, :, :] spectra,
    const unsigned char[::1] stop,
):
    """Integrate over the given ranges of wavenumbers, whose lengths are multiples of four.

    materials is (frequency, layer, Material as doubles) and tables (order, distance, wavenumber).
    Source j goes to spectra[rows[j]], which is (distance, function, frequency and part) with the
    last axis contiguous. Returns early, leaving spectra unwritten, once stop[0] is set.
    """
    cdef Py_ssize_t frequencies = materials.shape[0], distances = tables.shape[1]
    cdef Py_ssize_t sources = side.stack.sources, n = 2 * frequencies
    cdef Py_ssize_t layers = max(side.stack.layers, opposite.stack.layers)
    dtype = np.float32 if floating is float else np.float64
    cdef floating[::1] integrands = np.empty(10 * sources * n * SLAB_STRIDE, dtype)
    cdef floating[:, ::1] sums = np.zeros((distances, 10 * sources * n), dtype)
    cdef double[::1] kb2 = np.zeros(materials.shape[1])
    cdef unsigned char[::1] scratch = np.empty(
        64 + sources * sizeof(SourceState) + layers * sizeof(LayerState), np.uint8
    )
    cdef SourceState* source_state = <SourceState*> (&scratch[0] + (-<size_t> &scratch[0] & 63))
    cdef LayerState* layer_state = <LayerState*> (source_state + sources)
    cdef const Material* material
    cdef Py_ssize_t[4] column  # where each order starts in a row of sums
    cdef Layout layout
    cdef Stack stack, other
    cdef Py_ssize_t f, i, j, m, start, width
    cdef unsigned state

    with nogil:
        state = flush_subnormals()
        layout.part = SLAB_STRIDE
        layout.integrand = n * SLAB_STRIDE
        for m in range(4):
            column[m] = column[m - 1] + INTEGRANDS[m - 1] * sources * n if m else 0
            layout.order[m] = column[m] * SLAB_STRIDE
        for f in range(frequencies):
            material = <const Material*> &materials[f, 0, 0]
            for i in range(kb2.shape[0]):
                kb2[i] = max(kb2[i], hypot(material[i].kb2.re, material[i].kb2.im))

        for i in range(ranges.shape[0]):
            start = ranges[i, 0]
            while start < ranges[i, 1] and not stop[0]:
                width = min(ranges[i, 1] - start, SLAB)
                stack = reached(&side.stack, &kb2[0], wavenumbers[start], cutoff)
                other = reached(&opposite.stack, &kb2[0], wavenumbers[start], cutoff)
                if stack.sources == 0:
                    break
                for f in range(frequencies):
                    for j in range(width // LANES):
                        sweep(
                            &stack, &other, <const Material*> &materials[f, 0, 0],
                            load(&wavenumbers[start + j * LANES]), layer_state, source_state,
                            &integrands[2 * f * SLAB_STRIDE + j * LANES], &layout,
                        )
                for m in range(4):
                    accumulate(
                        INTEGRANDS[m] * stack.sources * n, distances, width,
                        &integrands[layout.order[m]], &tables[m, 0, start], tables.shape[2],
                        &sums[0, column[m]], sums.shape[1],
                    )
                start += width

        for j in range(0 if stop[0] else sources):
            for i in range(distances):
                combine(
                    &sums[i, column[0] + 3 * j * n], &sums[i, column[1] + 4 * j * n],
                    &sums[i, column[2] + 2 * j * n], &sums[i, column[3] + j * n],
                    n, <floating> (-1 if side.upward else 1),
                    &spectra[rows[j], i, 0, 0], spectra.strides[2] // sizeof(floating),
                )
        restore_subnormals(state)
