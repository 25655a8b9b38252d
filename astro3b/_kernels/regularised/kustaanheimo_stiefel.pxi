# Kustaanheimo and Stiefel's form, which passes through a collision in any model of field.pxi, with its tangent vectors.
#
# With f for the acceleration from all but the centre, and the Kepler energy h as a variable,
#
#     u″ = h u / 2 + Lᵀ(u) (r f + (2y′, −2x′, 0)) / 2        h′ = f · position′        t′ = r
#
# In the plane this is Levi-Civita's form again. A step costs several times as much as one of Sundman's, and is hardly
# longer, so it serves only for the deepest passes. It is therefore written for plainness: the equations are all sums
# of products, so the same lines give their variation, by the product rule.

# The rows of a `Terms`. Where one has components, they follow it.
cdef enum:
    SPINOR = 0
    ENERGY = SPINOR + 4
    CLOCK = ENERGY + 1
    PACE = CLOCK + 1
    POSITION = PACE + 1            # from the centre
    POSITION_SLOPE = POSITION + 3
    CIRCLE = POSITION_SLOPE + 3    # the perturber's position
    FORCE = CIRCLE + 2             # f
    PUSH = FORCE + 3               # r f, and the Coriolis term
    BODIES = PUSH + 3              # for the other body and then for the perturber:
    AWAY = 0                       # the position from it,
    SQUARE = 3                     # the square of that,
    PULL = 4                       # and mass / distance³
    ROWS_OF_A_BODY = 5
    ROWS = BODIES + 2 * ROWS_OF_A_BODY

# The series of the motion; or those of a variation, and then `motion` is what it varies.
cdef struct Terms:
    vec row[ROWS][TERMS]
    const Terms* motion


cdef vec times(const Terms* terms, int a, int b, int n) noexcept nogil:
    """Coefficient n of the product of two rows."""
    cdef const Terms* motion = terms.motion
    cdef vec first = splat(0.0)
    cdef vec second = splat(0.0)
    cdef int j
    if motion == NULL:
        for j in range(n + 1):
            first += terms.row[a][j] * terms.row[b][n - j]
        return first
    for j in range(n + 1):
        first += terms.row[a][j] * motion.row[b][n - j]
        second += motion.row[a][j] * terms.row[b][n - j]
    return first + second


cdef vec pull_term(const Terms* terms, int body, vec mass, int n) noexcept nogil:
    """Coefficient n of p = mass · square^(−3/2). Its variation obeys square δp = −3 p δsquare / 2."""
    cdef const vec* p = terms.row[body + PULL]
    cdef const vec* square = terms.row[body + SQUARE]
    cdef const Terms* motion = terms.motion
    cdef vec total = splat(0.0)
    cdef int j
    if motion == NULL and n == 0:
        return mass / (square[0] * vsqrt(square[0]))
    if motion == NULL:
        for j in range(n):
            total += (1.0 + 0.5 * (n - j) * over(n)) * p[j] * square[n - j]
        return -total / square[0]
    for j in range(n + 1):
        total += 1.5 * motion.row[body + PULL][j] * square[n - j]
        if j < n:
            total += p[j] * motion.row[body + SQUARE][n - j]
    return -total / motion.row[body + SQUARE][0]


cdef void geometry_terms(Terms* terms, const Centre* centre, const Field* f, int n, int dim) noexcept nogil:
    """Coefficient n of the position and the distances, from that of the spinor."""
    cdef double constant = terms.motion == NULL and n == 0  # a constant is in no other term, and does not vary
    cdef vec total = splat(0.0)
    cdef int b, body, i, j
    for j in range(spinor_size(dim)):
        total += times(terms, SPINOR + j, SPINOR + j, n)
    terms.row[PACE][n] = total
    terms.row[CLOCK][n + 1] = over(n + 1) * total
    for i in range(dim):
        total = splat(0.0)
        for j in range(spinor_size(dim)):
            if j <= i ^ j:  # L(u) u has each mixed product twice
                total += (2.0 if i else 1.0) * sign_in_matrix(i, j) * times(terms, SPINOR + (i ^ j), SPINOR + j, n)
        terms.row[POSITION + i][n] = total
        terms.row[BODIES + AWAY + i][n] = total - constant * centre.to_other if i == 0 else total

    if f.mass[PERTURBER] != 0.0:
        terms.row[CIRCLE][n + 1] = f.rate * over(n + 1) * times(terms, PACE, CIRCLE + 1, n)
        terms.row[CIRCLE + 1][n + 1] = -f.rate * over(n + 1) * times(terms, PACE, CIRCLE, n)
        for i in range(dim):
            total = terms.row[POSITION + i][n] + constant * centre.x if i == 0 else terms.row[POSITION + i][n]
            terms.row[BODIES + ROWS_OF_A_BODY + AWAY + i][n] = total - terms.row[CIRCLE + i][n] if i < 2 else total
    for b in range(2 if f.mass[PERTURBER] != 0.0 else 1):
        body = BODIES + b * ROWS_OF_A_BODY
        total = splat(0.0)
        for i in range(dim):
            total += times(terms, body + AWAY + i, body + AWAY + i, n)
        terms.row[body + SQUARE][n] = total


cdef void force_terms(Terms* terms, const Centre* centre, const Field* f, int n, int dim) noexcept nogil:
    """Coefficient n of f."""
    cdef int perturber = BODIES + ROWS_OF_A_BODY
    cdef vec total
    cdef int i
    terms.row[BODIES + PULL][n] = pull_term(terms, BODIES, centre.other_mass, n)
    if f.mass[PERTURBER] != 0.0:
        terms.row[perturber + PULL][n] = pull_term(terms, perturber, splat(f.mass[PERTURBER]), n)
    for i in range(dim):
        total = terms.row[POSITION + i][n]
        if terms.motion == NULL and n == 0 and i == 0:
            total += centre.x
        total = f.linear[i] * total - times(terms, BODIES + PULL, BODIES + AWAY + i, n)
        if f.mass[PERTURBER] != 0.0:
            total -= times(terms, perturber + PULL, perturber + AWAY + i, n)
            if i < 2:
                total -= f.indirect * terms.row[CIRCLE + i][n]
        terms.row[FORCE + i][n] = total


cdef void motion_terms(Terms* terms, int n, int dim) noexcept nogil:
    """Coefficient n of the equations, which gives n + 1 of the energy and n + 2 of the spinor."""
    cdef vec total = splat(0.0)
    cdef int i, j
    for i in range(dim):
        terms.row[POSITION_SLOPE + i][n] = (n + 1.0) * terms.row[POSITION + i][n + 1]
        total += times(terms, FORCE + i, POSITION_SLOPE + i, n)
        terms.row[PUSH + i][n] = times(terms, PACE, FORCE + i, n)
    terms.row[ENERGY][n + 1] = over(n + 1) * total
    terms.row[PUSH][n] += 2.0 * terms.row[POSITION_SLOPE + 1][n]
    terms.row[PUSH + 1][n] -= 2.0 * terms.row[POSITION_SLOPE][n]
    for j in range(spinor_size(dim)):
        total = times(terms, ENERGY, SPINOR + j, n)
        for i in range(dim):
            total += sign_in_matrix(i, j) * times(terms, SPINOR + (i ^ j), PUSH + i, n)
        terms.row[SPINOR + j][n + 2] = (0.5 * over(n + 1) * over(n + 2)) * total


cdef void expand_terms(Terms* terms, Series* s, const Field* f, const Spinor* start, int dim,
                       SpinorSeries* result) noexcept nogil:
    cdef int j, n
    for j in range(spinor_size(dim)):
        terms.row[SPINOR + j][0] = start.u[j]
        terms.row[SPINOR + j][1] = start.slope[j]
    terms.row[ENERGY][0] = start.energy
    terms.row[CLOCK][0] = splat(0.0) if terms.motion == NULL else start.time
    geometry_terms(terms, &s.centre, f, 0, dim)
    for n in range(s.order):
        geometry_terms(terms, &s.centre, f, n + 1, dim)
        force_terms(terms, &s.centre, f, n, dim)
        motion_terms(terms, n, dim)
    memcpy(result.u, terms.row[SPINOR], sizeof(result.u))
    memcpy(result.energy, terms.row[ENERGY], sizeof(result.energy))
    memcpy(result.clock, terms.row[CLOCK], sizeof(result.clock))


cdef void expand_kustaanheimo_stiefel(Series* s, const Field* f, const Ends* start, vec time, int dim,
                                      bint tangent) noexcept nogil:
    cdef Terms motion, variation
    cdef size_t whole = sizeof(s.pace)
    cdef size_t later = whole - sizeof(vec)  # all but the constant term
    cdef int perturber = BODIES + ROWS_OF_A_BODY
    cdef vec sine, cosine
    cdef int c, i
    sincos(f.phase - f.rate * time, &sine, &cosine)
    motion.motion = NULL
    motion.row[CIRCLE][0] = f.radius * cosine
    motion.row[CIRCLE + 1][0] = f.radius * sine
    expand_terms(&motion, s, f, &start.spinor[0], dim, &s.spinor[0])

    # For the step's length, its end and its events.
    memcpy(s.pace, motion.row[PACE], whole)
    memcpy(s.clock, motion.row[CLOCK], whole)
    memcpy(s.square[OTHER], motion.row[BODIES + SQUARE], whole)
    memcpy(s.square[PERTURBER], motion.row[perturber + SQUARE], whole)
    memcpy(s.away, motion.row[perturber + AWAY], 2 * whole)
    for i in range(dim):
        memcpy(s.r[i] + 1, motion.row[POSITION + i] + 1, later)
        memcpy(s.force[i], motion.row[FORCE + i], whole)

    variation.motion = &motion
    for c in range(1, 1 + 2 * dim * tangent):
        # A variation that is later finds the perturber further on.
        variation.row[CIRCLE][0] = f.rate * motion.row[CIRCLE + 1][0] * start.spinor[c].time
        variation.row[CIRCLE + 1][0] = -f.rate * motion.row[CIRCLE][0] * start.spinor[c].time
        expand_terms(&variation, s, f, &start.spinor[c], dim, &s.spinor[c])


cdef void renew_spinors(Ends* state, const Series* s, vec is_fresh, int dim, bint tangent) noexcept nogil:
    """Convert the lanes that have just come to this form, with their tangent vectors."""
    cdef Spinor motion, varied
    cdef vec position[3]
    cdef vec velocity[3]
    cdef vec moved[3]
    cdef vec sped[3]
    cdef vec r
    cdef int c, i, j
    spinor_of(&motion, s, dim)
    renew(&state.spinor[0], &motion, is_fresh, dim)
    r = dot(motion.u, motion.u, spinor_size(dim))
    for c in range(2 * dim * tangent):
        for i in range(dim):
            position[i] = s.r[i][0] if i else s.x[CENTRE]
            velocity[i] = s.velocity[i][0]
            moved[i] = state.delta[i][0][c]
            sped[i] = state.delta[i][1][c]
        for j in range(spinor_size(dim)):
            varied.u[j] = 0.5 * transpose_times(motion.u, moved, j, dim) / r
        for j in range(spinor_size(dim)):
            varied.slope[j] = 0.5 * transpose_times(varied.u, velocity, j, dim)
            varied.slope[j] += 0.5 * transpose_times(motion.u, sped, j, dim)
        varied.energy = dot(velocity, sped, dim) + s.centre.mass * dot(position, moved, dim) / (r * r * r)
        varied.time = splat(0.0)
        renew(&state.spinor[1 + c], &varied, is_fresh, dim)


cdef void evaluate_kustaanheimo_stiefel(const Series* s, vec h, int dim, bint tangent, Ends* ends) noexcept nogil:
    """A variation of the spinor is one at a fixed s. Taking out its delay leaves the one at a fixed time."""
    cdef const Spinor* motion = &ends.spinor[0]
    cdef Spinor* varied
    cdef vec acceleration[3]
    cdef vec r, growth, sped
    cdef int c, i
    evaluate_spinor(s, h, dim, ends)
    ends.spinor[0].energy = horner_of(s.spinor[0].energy, s.order, h)
    if not tangent:
        return

    r = ends.pace
    for i in range(dim):
        acceleration[i] = horner_of(s.force[i], s.order - 1, h)
        acceleration[i] -= s.centre.mass * matrix_times(motion.u, motion.u, i, dim) / (r * r * r)
    acceleration[0] += 2.0 * ends.r[1][1]
    acceleration[1] -= 2.0 * ends.r[0][1]
    for c in range(2 * dim):
        varied = &ends.spinor[1 + c]
        sum_spinor(&s.spinor[1 + c], s.spinor[1 + c].clock, s.order, h, dim, varied)
        varied.energy = horner_of(s.spinor[1 + c].energy, s.order, h)
        growth = dot(motion.u, varied.u, spinor_size(dim))  # half of δr
        for i in range(dim):
            sped = matrix_times(varied.u, motion.slope, i, dim) + matrix_times(motion.u, varied.slope, i, dim)
            ends.delta[i][0][c] = 2.0 * matrix_times(motion.u, varied.u, i, dim) - ends.r[i][1] * varied.time
            ends.delta[i][1][c] = 2.0 * (sped - ends.r[i][1] * growth) / r - acceleration[i] * varied.time
