# The strain at every source depth due to unit forces at the receiver, in one sweep.
#
# By reciprocity that strain, contracted with a moment tensor, is the displacement at the receiver.
# The medium is two stacks of layers that lead away from the receiver, one down and one up; each is
# treated as if z pointed along it. The sources of one call all lie in the same stack. Reflection
# matrices are gathered inwards and amplitudes carried outwards (Kennett and Kerry, 1979), so only
# decaying exponentials appear.

# The part of a stack that waves reach at the wavenumbers in hand.
cdef struct Stack:
    Py_ssize_t layers
    bint ends_at_surface  # otherwise its last layer is a half-space
    const Py_ssize_t* material  # per layer
    const double* thickness  # per layer
    bint rough  # whether exponentials may stop at nine digits
    int only  # 1 keeps the waves that leave a source towards the receiver, and -1 the others
    Py_ssize_t sources  # sorted outwards
    const Py_ssize_t* source_layer
    const double* source_offset  # from the near side of its layer

cdef struct LayerState:
    Waves waves
    Decay across
    Decay last_gap  # from its last source, or its near side, to its far side
    Operator reflection  # at the far side
    Operator transmission  # at the far side
    Py_ssize_t end_source

cdef struct SourceState:
    Decay gap  # from the source before it in the layer, or from the near side
    Operator outgoing

# Where the ten integrands go. Those that share a Bessel function lie together, and within
# each order the index runs over source, integrand, frequency, real or imaginary part, wavenumber.
cdef struct Layout:
    Py_ssize_t order[4]  # start of each order
    Py_ssize_t integrand  # stride
    Py_ssize_t part  # stride

cdef Py_ssize_t[4] INTEGRANDS = [3, 4, 2, 1]  # for J0 to J3


cdef void cross_layers(
    const Stack* stack, const Material* materials, Real k, LayerState* state, SourceState* sources
) noexcept nogil:
    """Find the waves in each layer, and their decay between its sources and across it."""
    cdef Py_ssize_t i, j = 0, first
    cdef double position, gap, previous_gap
    cdef const Material* layer
    cdef LayerState* here
    for i in range(stack.layers):
        find_waves(materials + stack.material[i], k, &state[i].waves)
    for i in range(stack.layers):
        layer = materials + stack.material[i]
        here = state + i
        first = j
        position = 0
        previous_gap = -1
        while j < stack.sources and stack.source_layer[j] == i:
            gap = stack.source_offset[j] - position
            if abs(gap - previous_gap) <= 1e-12 * gap:
                sources[j].gap = sources[j - 1].gap
            else:
                find_decay(layer, &here.waves, gap, stack.rough, &sources[j].gap)
            here.across = sources[j].gap if j == first else chained(here.across, sources[j].gap)
            position = stack.source_offset[j]
            previous_gap = gap
            j += 1
        here.end_source = j
        if i < stack.layers - 1 or stack.ends_at_surface:
            gap = stack.thickness[i] - position
            find_decay(layer, &here.waves, gap, stack.rough, &here.last_gap)
            here.across = here.last_gap if j == first else chained(here.across, here.last_gap)


cdef Operator reflect_inwards(
    const Stack* stack, const Material* materials, Real k, LayerState* state
) noexcept nogil:
    """Fill in every interface, and return the reflection of the whole stack at the receiver."""
    cdef Py_ssize_t i = stack.layers - 1
    cdef Operator beyond
    if stack.ends_at_surface:
        state[i].reflection = free_surface(materials + stack.material[i], &state[i].waves, k)
    elif i == 0:
        return diagonal(0)
    else:
        i -= 1
        last_interface(
            materials + stack.material[i], materials + stack.material[i + 1],
            &state[i].waves, &state[i + 1].waves, k, &state[i].reflection, &state[i].transmission,
        )
    while True:
        beyond = round_trip(state[i].across, state[i].reflection)
        if i == 0:
            return beyond
        i -= 1
        cross_interface(
            materials + stack.material[i], materials + stack.material[i + 1],
            &state[i].waves, &state[i + 1].waves, k, beyond,
            &state[i].reflection, &state[i].transmission,
        )


cdef Operator mirrored_impedance(
    const Stack* stack, const Material* materials, Real k, LayerState* state
) noexcept nogil:
    """Traction per displacement of a stack without sources, in the frame of the opposite stack."""
    cross_layers(stack, materials, k, state, NULL)
    cdef Operator reflection = reflect_inwards(stack, materials, k, state)
    cdef Operator even = plus(diagonal(1), reflection), odd = minus(diagonal(1), reflection)
    cdef Operator impedance = times(
        traction(materials + stack.material[0], &state.waves, k, even, odd),
        inverted(motion(&state.waves, k, even, odd), 1),
    )
    impedance.first.q = -impedance.first.q
    impedance.second.p = -impedance.second.p
    return impedance


cdef inline void put(
    floating* out, const Layout* layout, Py_ssize_t source, int order, int integrand, Complex value
) noexcept nogil:
    out += layout.order[order] + (source * INTEGRANDS[order] + integrand) * layout.integrand
    store(out, value.re)
    store(out + layout.part, value.im)


cdef inline void write_strains(
    const Material* layer, const Waves* w, Real k, const SourceState* sources,
    Py_ssize_t first, Py_ssize_t end, Operator returning, int only, floating* out,
    const Layout* layout,
) noexcept nogil:
    """Write the integrands of one layer's sources, given the waves returning to its last one.

    The first column is the response to a horizontal force, the second to a vertical one.
    """
    cdef Real twice = k + k
    cdef Complex along_q = w.b * -k  # strain along k, per D wave
    cdef Real along_p = -(k * k)
    cdef Complex vertical_p = -spread(layer.ka2) + k * k, vertical_q = w.b * k - spread(layer.ratio)
    cdef Complex shear_p = w.na * -twice, shear_q = w.a * twice - 1.0
    cdef Complex along, shear, sh_along, sh_shear
    cdef Operator even, odd
    cdef Py_ssize_t j
    for j in range(end - 1, first - 1, -1):
        even = plus(sources[j].outgoing, returning)
        odd = minus(sources[j].outgoing, returning)
        if only > 0:
            even = odd = sources[j].outgoing
        elif only < 0:
            even, odd = returning, minus(diagonal(0), returning)

        along = mul_add(along_q, even.second.q, even.second.p * along_p)
        put(out, layout, j, 0, 0, along)
        put(out, layout, j, 2, 0, along)
        put(out, layout, j, 0, 1, mul_add(vertical_q, even.second.q, vertical_p * even.second.p))
        put(out, layout, j, 1, 0, mul_add(shear_q, odd.second.q, shear_p * odd.second.p))

        along = mul_add(along_q, even.first.q, even.first.p * along_p)
        sh_along = even.sh * k
        put(out, layout, j, 1, 1, along)
        put(out, layout, j, 1, 2, mul_add(vertical_q, even.first.q, vertical_p * even.first.p))
        put(out, layout, j, 1, 3, sh_along - along)
        put(out, layout, j, 3, 0, sh_along + along)

        shear = mul_add(shear_q, odd.first.q, shear_p * odd.first.p)
        sh_shear = -(w.nb * odd.sh)
        put(out, layout, j, 0, 2, shear + sh_shear)
        put(out, layout, j, 2, 1, shear - sh_shear)
        if j > first:
            returning = propagated(sources[j].gap, returning)


cdef void sweep(
    const Stack* stack, const Stack* opposite, const Material* materials, Real k,
    LayerState* state, SourceState* sources, floating* out, const Layout* layout,
) noexcept nogil:
    """Write the ten integrands of every source, at one frequency and LANES wavenumbers."""
    cdef Operator impedance, reflection, even, odd, force, outgoing, returning
    cdef Py_ssize_t i, j, first = 0, end
    if opposite.layers:
        impedance = mirrored_impedance(opposite, materials, k, state)
    cross_layers(stack, materials, k, state, sources)
    reflection = reflect_inwards(stack, materials, k, state)
    even = plus(diagonal(1), reflection)
    odd = minus(diagonal(1), reflection)
    force = traction(materials + stack.material[0], &state.waves, k, even, odd)
    if opposite.layers:
        force = plus(force, times(impedance, motion(&state.waves, k, even, odd)))
    outgoing = inverted(force, -1)

    for i in range(stack.layers):
        end = state[i].end_source
        for j in range(first, end):
            outgoing = propagated(sources[j].gap, outgoing)
            sources[j].outgoing = outgoing
        if i < stack.layers - 1 or stack.ends_at_surface:
            outgoing = propagated(state[i].last_gap, outgoing)
            if end > first:
                returning = propagated(state[i].last_gap, times(state[i].reflection, outgoing))
        else:
            returning = diagonal(0)
        if end > first:
            write_strains(
                materials + stack.material[i], &state[i].waves, k, sources,
                first, end, returning, stack.only, out, layout,
            )
        if end == stack.sources:
            break
        outgoing = times(state[i].transmission, outgoing)
        first = end
