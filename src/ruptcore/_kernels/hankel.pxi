# The Hankel transform of one block of frequencies: sweeps, then matrix products with Bessel tables.

from libc.math cimport INFINITY, sqrt
from libc.string cimport memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec
from scipy.linalg.cython_blas cimport dgemm, sgemm

import numpy as np

cdef enum:
    SLAB = 128  # wavenumbers between two products
    STRIP = 32  # wavenumbers between two decisions on which layers matter
    FEW = 100  # distances: below this, BLAS spends too much of its time on copying
    SLAB_STRIDE = 144  # not a power of two, or the rows would compete for cache sets

SLAB_LENGTH = SLAB


cdef class Side:
    """A stack of layers leading away from the receiver, and the sources in it, sorted outwards."""

    cdef const Py_ssize_t[::1] material, source_layer
    cdef const double[::1] thickness, source_offset
    cdef Stack stack
    cdef bint upward

    def __init__(self, material, thickness, source_layer, source_offset, upward, only):
        self.material, self.thickness = material, thickness
        self.source_layer, self.source_offset = source_layer, source_offset
        self.upward, self.stack.only = upward, only
        self.stack.layers, self.stack.sources = len(material), len(source_layer)
        self.stack.ends_at_surface = upward
        if self.stack.layers:
            self.stack.material, self.stack.thickness = &self.material[0], &self.thickness[0]
        if self.stack.sources:
            self.stack.source_layer = &self.source_layer[0]
            self.stack.source_offset = &self.source_offset[0]


cdef Stack reached(
    const Stack* whole, const double* kb2, double least_kb2, double k, double cutoff
) noexcept nogil:
    """The sources and layers that matter from wavenumber k on.

    A source matters until waves decay by exp(-cutoff) on their way to it, and an interface until
    they do so on their way to it and back to the farthest source that matters.
    """
    cdef Stack part = whole[0]
    cdef double rate, decay = 0, farthest = 0
    cdef Py_ssize_t i, j = 0
    # Far past omega / vs the exponentials of P and S nearly cancel, and need every digit.
    part.rough = k * k < 16 * least_kb2
    if k * k < least_kb2:
        return part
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
    if distances < FEW and width % 8 == 0 and rows % 4 == 0:
        add_dots(integrands, stride, rows, table, table_stride, distances, width, sums, sums_stride)
    elif floating is float:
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


cdef void fill_slab(
    const Stack* stack, const Stack* opposite, const Material* materials, const double* kb2,
    double least_kb2, const double* wavenumbers, Py_ssize_t width, Py_ssize_t sources,
    double cutoff, LayerState* layer_state, SourceState* source_state,
    floating* out, const Layout* layout,
) noexcept nogil:
    """Write the integrands of the first `sources` sources at one frequency."""
    cdef Stack near, other
    cdef Py_ssize_t vector, j, source
    cdef int order, integrand
    for vector in range(width // LANES):
        j = vector * LANES
        if j % STRIP == 0:
            near = reached(stack, kb2, least_kb2, wavenumbers[j], cutoff)
            other = reached(opposite, kb2, least_kb2, wavenumbers[j], cutoff)
            near.rough = other.rough = near.rough and floating is float
        if near.sources:
            sweep(
                &near, &other, materials, load(wavenumbers + j), layer_state, source_state,
                out + j, layout,
            )
        for source in range(near.sources, sources):
            for order in range(4):
                for integrand in range(INTEGRANDS[order]):
                    put(out + j, layout, source, order, integrand, constant(0, 0))


cdef double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef char* aligned(unsigned char[::1] buffer) noexcept:
    return <char*> &buffer[0] + (-<size_t> &buffer[0] & 63)


cdef void project(
    int rows, int width, const floating* integrands, const floating* basis, int rank, floating* out
) noexcept nogil:
    """out[row, :rank] = basis[:rank, :width] . integrands[row, :width]"""
    cdef floating one = 1, zero = 0
    cdef int slab = SLAB, stride = SLAB_STRIDE
    if floating is float:
        sgemm("T", "N", &rank, &rows, &width, &one, <float*> basis, &slab,
              <float*> integrands, &stride, &zero, out, &stride)
    else:
        dgemm("T", "N", &rank, &rows, &width, &one, <double*> basis, &slab,
              <double*> integrands, &stride, &zero, out, &stride)


def transform_block(
    Side side,
    Side opposite,
    const double[:, :, ::1] materials,
    const double[::1] wavenumbers,
    const Py_ssize_t[:, ::1] ranges,
    const floating[:, :, ::1] tables,
    const floating[:, ::1] basis,
    const floating[:, :, ::1] thin_tables,
    double cutoff,
    const Py_ssize_t[::1] rows,
    floating[:, :, :, :] spectra,
    workspace,
    const unsigned char[::1] stop,
):
    """Integrate over the given ranges of wavenumbers, whose lengths are multiples of four.

    materials is (frequency, layer, Material as doubles) and tables (order, distance, wavenumber).
    thin_tables holds slabs 1, 2, ... of the first range in the (rank, SLAB) basis; it may be empty.
    Source j goes to spectra[rows[j]], which is (distance, function, frequency and part) with the
    last axis contiguous. workspace(n) must give n bytes or more that this thread may overwrite.

    Returns the floating-point operations of the products, and the seconds spent on sweeps and
    on products; or early, leaving spectra unwritten, once stop[0] is set.
    """
    cdef Py_ssize_t frequencies = materials.shape[0], distances = tables.shape[1]
    cdef Py_ssize_t sources = side.stack.sources, n = 2 * frequencies
    cdef Py_ssize_t layers = max(side.stack.layers, opposite.stack.layers)
    cdef Py_ssize_t row = 10 * sources * n  # of the sums at one distance
    cdef Py_ssize_t stride = row // 32 * 32 + 48  # odd in cache lines
    cdef Py_ssize_t states = sources * sizeof(SourceState) + layers * sizeof(LayerState)
    cdef unsigned char[::1] scratch = workspace(
        64 + (2 * row * SLAB_STRIDE + distances * stride) * sizeof(floating) + states
    )
    cdef floating* integrands = <floating*> aligned(scratch)
    cdef floating* thin = integrands + row * SLAB_STRIDE
    cdef floating* sums = thin + row * SLAB_STRIDE
    cdef SourceState* source_state = <SourceState*> (sums + distances * stride)
    cdef LayerState* layer_state = <LayerState*> (source_state + sources)
    parts = np.asarray(materials)
    sizes = np.hypot(parts[..., 2], parts[..., 3])
    cdef const double[:, ::1] kb2 = sizes  # (frequency, layer)
    cdef const double[::1] least_kb2 = sizes.min(axis=1), most_kb2 = sizes.max(axis=0)
    cdef Py_ssize_t[4] column  # where each order starts in a row of sums
    cdef Layout layout
    cdef Py_ssize_t f, i, j, m, start, width, active, count, rank = basis.shape[0]
    cdef bint shorter
    cdef double operations = 0, sweeping = 0, multiplying = 0, before, between
    cdef floating* at
    cdef unsigned state

    with nogil:
        state = flush_subnormals()
        memset(sums, 0, distances * stride * sizeof(floating))
        layout.part = SLAB_STRIDE
        layout.integrand = n * SLAB_STRIDE
        for m in range(4):
            column[m] = column[m - 1] + INTEGRANDS[m - 1] * sources * n if m else 0
            layout.order[m] = column[m] * SLAB_STRIDE

        for i in range(ranges.shape[0]):
            start = ranges[i, 0]
            while start < ranges[i, 1] and not stop[0]:
                width = min(ranges[i, 1] - start, SLAB)
                active = reached(&side.stack, &most_kb2[0], 0, wavenumbers[start], cutoff).sources
                if active == 0:
                    break
                before = now()
                for f in range(frequencies):
                    fill_slab(
                        &side.stack, &opposite.stack, <const Material*> &materials[f, 0, 0],
                        &kb2[f, 0], least_kb2[f], &wavenumbers[start], width, active, cutoff,
                        layer_state, source_state, integrands + 2 * f * SLAB_STRIDE, &layout,
                    )
                between = now()
                j = (start // SLAB - 1) * rank
                shorter = (
                    i == 0 and 0 <= j < thin_tables.shape[2]
                    and rank * (width + distances) < width * distances
                )
                for m in range(4):
                    count, at = INTEGRANDS[m] * active * n, integrands + layout.order[m]
                    if shorter:
                        project(count, width, at, &basis[0, 0], rank, thin)
                        accumulate(
                            count, distances, rank, thin, &thin_tables[m, 0, j],
                            thin_tables.shape[2], sums + column[m], stride,
                        )
                    else:
                        accumulate(
                            count, distances, width, at, &tables[m, 0, start], tables.shape[2],
                            sums + column[m], stride,
                        )
                operations += 20.0 * active * n * (
                    rank * (width + distances) if shorter else width * distances
                )
                sweeping += between - before
                multiplying += now() - between
                start += width

        for j in range(sources):
            for i in range(distances):
                if stop[0]:  # the first block to write touches every page of the spectra
                    break
                at = sums + i * stride
                combine(
                    at + column[0] + 3 * j * n, at + column[1] + 4 * j * n,
                    at + column[2] + 2 * j * n, at + column[3] + j * n,
                    n, <floating> (-1 if side.upward else 1),
                    &spectra[rows[j], i, 0, 0], spectra.strides[2] // sizeof(floating),
                )
        restore_subnormals(state)
    return operations, sweeping, multiplying
