# Sundman's form: the Cartesian variables, in the fictitious time. With a prime for d/ds,
#
#     position′ = r · velocity        velocity′ = (2y′, −2x′, 0) + r · ∇Ω
#
# In Kepler's problem the position is then a sine wave in s, so a step can span most of a close pass. The velocity's
# own series has poles where r = 0, so it is never summed: at the end of a step the velocity is position′ / r.
# Here `Series.pull` holds r · mass / distance³, and with that tangents.pxi gives r times the Hessian.

# At its first rate of approach, a step may cover this share of the distance to the centre. Timed at equal error.
cdef double LONGEST_APPROACH = 0.8

cdef struct SundmanScratch:
    vec inverse_pace
    PowerFactors factors[3]
    vec attraction[3][TERMS]  # mass / distance³, of the other body and of the perturber
    vec stiffness[3][TERMS]   # on each axis, the factor on the position in −velocity′
    vec sunward[TERMS]        # the factor on the perturber's position in velocity′

# The inner sums of one pair of coefficients, as in products.pxi.
cdef struct SundmanSums:
    vec squares[5][2]         # of x, y and z; and of x and y from the perturber
    vec pace[2]
    vec motion[3][2]
    vec turn[2][2]
    PowerSums attraction[3]
    vec pull[3][2]
    vec restoring[3][2]
    vec sunward[2][2]


cdef inline void first_sundman_term(Series* s, SundmanScratch* t, const Field* f, vec time, int dim,
                                    bint perturbed) noexcept nogil:
    cdef vec height = s.r[2][0] * s.r[2][0] if dim == 3 else splat(0.0)
    cdef vec sine, cosine, mass
    cdef int b
    for b in range(2):
        s.square[b][0] = s.x[b] * s.x[b] + (s.r[1][0] * s.r[1][0] + height)
    if perturbed:
        sincos(f.phase - f.rate * time, &sine, &cosine)
        s.circle[0][0] = f.radius * cosine
        s.circle[1][0] = f.radius * sine
        for b in range(2):
            s.away[b][0] = s.r[b][0] - s.circle[b][0]
            height += s.away[b][0] * s.away[b][0]
        s.square[PERTURBER][0] = height
    s.pace[0] = vsqrt(s.square[CENTRE][0])
    for b in range(2 + perturbed):
        s.inverse[b] = splat(1.0) / s.square[b][0]
    for b in range(1, 2 + perturbed):
        mass = s.centre.other_mass if b == OTHER else splat(f.mass[PERTURBER])
        t.attraction[b][0] = mass * s.inverse[b] * s.inverse[b] * vsqrt(s.square[b][0])
        begin_power(&t.factors[b], t.attraction[b][0], s.inverse[b])
    s.pull[CENTRE][0] = s.centre.mass * s.inverse[CENTRE]
    t.inverse_pace = s.pace[0] * s.inverse[CENTRE]


cdef inline void sum_for_positions(SundmanSums* sums, Series* s, int k, int dim, bint perturbed) noexcept nogil:
    cdef int i, j
    for i in range(dim):
        zero(sums.motion[i], 2)
    for i in range(2 * perturbed):
        zero(sums.turn[i], 2)
    for j in range(2, k):
        for i in range(dim):
            add_inner(sums.motion[i], s.pace, s.velocity[i], k, j)
        for i in range(2 * perturbed):
            add_inner(sums.turn[i], s.pace, s.circle[i], k, j)
    fence()

    begin_square(sums.pace, s.pace, k)
    for i in range(dim):
        begin_square(sums.squares[i], s.r[i], k)
    for i in range(2 * perturbed):
        begin_square(sums.squares[3 + i], s.away[i], k)
    for j in range(2, k >> 1):
        add_inner(sums.pace, s.pace, s.pace, k, j)
        for i in range(dim):
            add_inner(sums.squares[i], s.r[i], s.r[i], k, j)
        for i in range(2 * perturbed):
            add_inner(sums.squares[3 + i], s.away[i], s.away[i], k, j)


cdef inline void distance_terms(const SundmanSums* sums, Series* s, const SundmanScratch* t, int k, int d, int dim,
                                bint perturbed) noexcept nogil:
    """Coefficient n > 0 of the squared distances, and of the pace."""
    cdef int n = k + d
    cdef vec height = half_square(sums.squares[2], s.r[2], k, d) if dim == 3 else splat(0.0)
    cdef vec shared = half_square_but_ends(sums.squares[0], s.r[0], k, d)
    cdef vec half[2]
    cdef int b
    shared += half_square(sums.squares[1], s.r[1], k, d) + height
    for b in range(2):
        half[b] = shared + s.x[b] * s.r[0][n]
        s.square[b][n] = 2.0 * half[b]
    s.pace[n] = (half[CENTRE] - half_square_but_ends(sums.pace, s.pace, k, d)) * t.inverse_pace
    if perturbed:
        for b in range(2):
            height += half_square(sums.squares[3 + b], s.away[b], k, d)
        s.square[PERTURBER][n] = 2.0 * height


cdef inline void position_terms(const SundmanSums* sums, Series* s, const Field* f, int k, int d, int dim,
                                bint perturbed) noexcept nogil:
    """Coefficient n + 1 of the position, the clock and the perturber's position."""
    cdef int n = k + d
    cdef int i
    s.clock[n + 1] = over(n + 1) * s.pace[n]
    for i in range(dim):
        s.r[i][n + 1] = over(n + 1) * product(sums.motion[i], s.pace, s.velocity[i], k, d)
    if perturbed:
        s.circle[0][n + 1] = (f.rate * over(n + 1)) * product(sums.turn[1], s.pace, s.circle[1], k, d)
        s.circle[1][n + 1] = (-f.rate * over(n + 1)) * product(sums.turn[0], s.pace, s.circle[0], k, d)
        for i in range(2):
            s.away[i][n + 1] = s.r[i][n + 1] - s.circle[i][n + 1]


cdef inline void sum_for_velocities(SundmanSums* sums, const Series* s, const SundmanScratch* t, int k, int dim,
                                    bint perturbed) noexcept nogil:
    """In as many loops as keep their sums in sixteen registers."""
    cdef int b, i, j
    for b in range(2 + perturbed):
        zero(sums.pull[b], 2)
        zero_power(&sums.attraction[b])
    for i in range(dim):
        zero(sums.restoring[i], 2)
    for i in range(2 * perturbed):
        zero(sums.sunward[i], 2)
    fence()
    for j in range(2, k):
        add_inner_power(&sums.attraction[OTHER], t.attraction[OTHER], s.square[OTHER], k, j)
        add_inner(sums.pull[OTHER], t.attraction[OTHER], s.pace, k, j)
        if perturbed:
            add_inner_power(&sums.attraction[PERTURBER], t.attraction[PERTURBER], s.square[PERTURBER], k, j)
            add_inner(sums.pull[PERTURBER], t.attraction[PERTURBER], s.pace, k, j)
        else:
            add_inner(sums.pull[CENTRE], s.pull[CENTRE], s.square[CENTRE], k, j)
    fence()
    for j in range(2, k):
        for i in range(dim):
            add_inner(sums.restoring[i], t.stiffness[i], s.r[i], k, j)
        if perturbed:
            add_inner(sums.pull[CENTRE], s.pull[CENTRE], s.square[CENTRE], k, j)
            for i in range(2):
                add_inner(sums.sunward[i], t.sunward, s.circle[i], k, j)
    fence()


cdef inline void velocity_terms(const SundmanSums* sums, Series* s, SundmanScratch* t, const Field* f, int k, int d,
                                int dim, bint perturbed) noexcept nogil:
    """Coefficient n of the pulls, and n + 1 of the velocity."""
    cdef int n = k + d
    cdef vec force[3]
    cdef vec rest
    cdef int b, i
    if k > 0 or d == 1:
        # The centre's pull is mass / r², a mere quotient.
        s.pull[CENTRE][n] = -all_but_last(sums.pull[CENTRE], s.pull[CENTRE], s.square[CENTRE], k, d) * s.inverse[CENTRE]
        for b in range(1, 2 + perturbed):
            t.attraction[b][n] = power_term(&sums.attraction[b], &t.factors[b], t.attraction[b], s.square[b], k, d)
    for b in range(1, 2 + perturbed):
        s.pull[b][n] = product(sums.pull[b], t.attraction[b], s.pace, k, d)
    s.pulls[n] = s.pull[CENTRE][n] + s.pull[OTHER][n]
    if perturbed:
        t.sunward[n] = s.pull[PERTURBER][n] - f.indirect * s.pace[n]

    for i in range(dim):
        rest = s.pull[PERTURBER][n] - f.linear[i] * s.pace[n] if perturbed else -f.linear[i] * s.pace[n]
        t.stiffness[i][n] = s.pulls[n] + rest
        force[i] = all_but_last(sums.restoring[i], t.stiffness[i], s.r[i], k, d)
        if i == 0:
            # Each body pulls toward its own place, which changes only x[0].
            force[i] = force[i] + rest * s.r[0][0] + s.pull[CENTRE][n] * s.x[CENTRE] + s.pull[OTHER][n] * s.x[OTHER]
        else:
            force[i] += t.stiffness[i][n] * s.r[i][0]
        if perturbed and i < 2:
            force[i] -= product(sums.sunward[i], t.sunward, s.circle[i], k, d)
    s.velocity[0][n + 1] = 2.0 * s.r[1][n + 1] - over(n + 1) * force[0]
    s.velocity[1][n + 1] = -2.0 * s.r[0][n + 1] - over(n + 1) * force[1]
    if dim == 3:
        s.velocity[2][n + 1] = -over(n + 1) * force[2]


cdef inline void expand_in_sundman_time(Series* s, const Field* f, vec time, int dim, bint perturbed) noexcept nogil:
    """Positions, distances and the clock up to an odd order. It is not unrolled, which would double the build."""
    cdef SundmanScratch t
    cdef SundmanSums sums
    cdef int k
    first_sundman_term(s, &t, f, time, dim, perturbed)
    sum_for_positions(&sums, s, 0, dim, perturbed)
    sum_for_velocities(&sums, s, &t, 0, dim, perturbed)
    position_terms(&sums, s, f, 0, 0, dim, perturbed)
    velocity_terms(&sums, s, &t, f, 0, 0, dim, perturbed)
    distance_terms(&sums, s, &t, 0, 1, dim, perturbed)
    position_terms(&sums, s, f, 0, 1, dim, perturbed)
    velocity_terms(&sums, s, &t, f, 0, 1, dim, perturbed)
    for k in range(2, s.order, 2):
        sum_for_positions(&sums, s, k, dim, perturbed)
        distance_terms(&sums, s, &t, k, 0, dim, perturbed)
        position_terms(&sums, s, f, k, 0, dim, perturbed)
        distance_terms(&sums, s, &t, k, 1, dim, perturbed)
        if k + 1 == s.order:
            break
        sum_for_velocities(&sums, s, &t, k, dim, perturbed)
        velocity_terms(&sums, s, &t, f, k, 0, dim, perturbed)
        position_terms(&sums, s, f, k, 1, dim, perturbed)
        velocity_terms(&sums, s, &t, f, k, 1, dim, perturbed)


cdef void expand_sundman_in_plane(Series* s, const Field* f, vec time, bint perturbed) noexcept nogil:
    if perturbed:
        expand_in_sundman_time(s, f, time, 2, True)
    else:
        expand_in_sundman_time(s, f, time, 2, False)


cdef void expand_sundman_in_space(Series* s, const Field* f, vec time, bint perturbed) noexcept nogil:
    if perturbed:
        expand_in_sundman_time(s, f, time, 3, True)
    else:
        expand_in_sundman_time(s, f, time, 3, False)


cdef inline vec longest_approach(const Series* s, vec sense) noexcept nogil:
    """The longest step that leaves a fair share of the distance to the centre.

    A step's error is small beside the distance at its start. Were the end much nearer, the same error would change
    the energy by far more.
    """
    return LONGEST_APPROACH * s.pace[0] / vmax(-sense * s.pace[1], splat(1e-100))


cdef inline void evaluate_sundman(const Series* s, vec h, int dim, bint tangent, Ends* ends) noexcept nogil:
    cdef vec value[3]
    cdef vec slope[3]
    cdef vec time = s.clock[s.order]
    cdef vec square, inverse, x
    cdef int c, i, k
    for i in range(dim):
        value[i] = s.r[i][s.order]
        slope[i] = splat(0.0)
    for k in range(s.order - 1, 0, -1):
        time = time * h + s.clock[k]
        for i in range(dim):
            slope[i] = slope[i] * h + value[i]
            value[i] = value[i] * h + s.r[i][k]
    ends.time = time * h
    x = value[0] * h + s.x[CENTRE]
    set_x(ends, &s.centre, x)
    square = x * x
    for i in range(1, dim):
        ends.r[i][0] = value[i] * h + s.r[i][0]
        square += ends.r[i][0] * ends.r[i][0]
    ends.pace = vsqrt(square)
    inverse = ends.pace * (splat(1.0) / square)  # the root and the quotient need not wait for each other
    for i in range(dim):
        ends.r[i][1] = (slope[i] * h + value[i]) * inverse
    if tangent:
        evaluate_tangents(s, h, dim, ends)
        for i in range(dim):
            for c in range(2 * dim):
                ends.delta[i][1][c] *= inverse
