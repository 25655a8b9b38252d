# Levi-Civita's form, for a planar problem with a Jacobi constant: x + iy = (u + iv)² about the centre.
#
# Let U be the potential without the centre's own term, as a function of r = u² + v² and x = u² − v². Let E be the
# energy, so that h = E + U is the Kepler energy about the centre. Then
#
#     u″ = 2r v′ + u (mean + split) / 2        mean = h + r ∂U/∂r
#     v″ = −2r u′ + v (mean − split) / 2       split = r ∂U/∂x
#
# Nothing is divided by r. With the centre at c, the other body at d from it, and p = other mass / distance³,
#
#     mean = constant + c x + 3r²/2 + d² p − 2d p x        split = c r + d p r
#
# Hill's problem has no other body, but a tide. If p stands for 3x, its terms have the same shape.

# Where the kinetic energy is this many times the centre's potential, that body's mass hardly matters.
cdef double FAR_FROM_BOUND = 4.0

# Each factor has a value for each lane, and holds the half of `spring`.
cdef struct LeviCivitaScratch:
    PowerFactors power
    double tide             # the factor on x in p
    double of_r2            # the factors in `mean`: on r²,
    vec of_x                # on x (and in `split`, on r),
    vec of_px               # and on p x
    vec of_pr               # the factor on p r in `split`
    vec of_last_p[2]        # all that multiplies p[n] in coefficient n of each spring
    vec spring[2][TERMS]    # (mean ± split) / 2
    vec coriolis[2][TERMS]  # 2v′ and −2u′


cdef inline void first_levi_civita_term(Series* s, LeviCivitaScratch* t, const Field* f, const Spinor* start,
                                        vec is_fresh) noexcept nogil:
    """The Kepler energy is formed apart, since about a light body it is what is left when far larger terms cancel."""
    cdef const Centre* centre = &s.centre
    cdef bint is_hill = f.mass[PRIMARY] == 0.0
    cdef vec d = centre.to_other
    cdef vec r = start.u[0] * start.u[0] + start.u[1] * start.u[1]
    cdef vec x = start.u[0] * start.u[0] - start.u[1] * start.u[1]
    cdef vec y = 2.0 * start.u[0] * start.u[1]
    cdef vec square = (x - d) * (x - d) + y * y
    cdef vec distance = vsqrt(square)
    cdef vec inverse = splat(1.0) / square
    cdef vec pull = centre.other_mass * inverse * inverse * distance
    cdef vec kinetic = 2.0 * dot(start.slope, start.slope, 2)  # r times the kinetic energy
    cdef vec rise, kepler, limit, mean, split
    cdef int j
    t.tide = f.linear[0] - f.linear[1]
    t.of_r2 = 0.75 * f.linear[1]
    t.of_x = 0.5 * f.linear[0] * centre.x
    t.of_px = splat(0.25) if is_hill else -d
    t.of_pr = splat(0.5) if is_hill else 0.5 * d
    mean = t.of_px * x if is_hill else t.of_px * x + 0.5 * d * d
    t.of_last_p[0] = mean + t.of_pr * r
    t.of_last_p[1] = mean - t.of_pr * r
    begin_power(&t.power, pull, splat(0.0) if is_hill else inverse)

    # U here less U at the centre. The energy that is carried is E plus that constant.
    rise = 0.5 * f.linear[1] * r * r + (0.5 * t.tide * x + 2.0 * t.of_x) * x
    rise += centre.other_mass * (2.0 * d * x - r * r) / (vabs(d) * (square + vabs(d) * distance))
    # An error in the carried energy acts as one in the centre's mass, r times as large. So the energy is taken afresh
    # from the speed where that mass hardly matters. Nearer in, the speed would give it with few digits.
    kepler = (kinetic - centre.mass) / r
    limit = if_less(splat(0.5), is_fresh, splat(-1.0), FAR_FROM_BOUND * centre.mass)
    s.spinor[0].energy[0] = if_less(limit, kinetic, kepler - rise, start.energy)
    kepler = if_less(limit, kinetic, kepler, start.energy + rise)

    s.pace[0] = s.clock[1] = r
    s.x[CENTRE] = x
    s.square[OTHER][0] = square
    s.pull[OTHER][0] = pull + t.tide * x
    mean = 0.5 * (kepler + r * r * (f.linear[1] - pull))
    split = r * (t.of_x + t.of_pr * s.pull[OTHER][0])
    t.spring[0][0] = mean + split
    t.spring[1][0] = mean - split
    for j in range(2):
        s.spinor[0].u[j][0] = start.u[j]
        s.spinor[0].u[j][1] = start.slope[j]
    t.coriolis[0][0] = 2.0 * start.slope[1]
    t.coriolis[1][0] = -2.0 * start.slope[0]


cdef inline void two_radii(Series* s, int k) noexcept nogil:
    """Coefficients k and k + 1 of r and of x, but not 0."""
    cdef const vec* u = s.spinor[0].u[0]
    cdef const vec* v = s.spinor[0].u[1]
    cdef vec sums[2][2]
    cdef vec half_u2, half_v2
    cdef int d, j, n
    begin_square(sums[0], u, k)
    begin_square(sums[1], v, k)
    for j in range(2, MAX_ORDER // 2):
        if 2 * j >= k:
            break
        add_inner(sums[0], u, u, k, j)
        add_inner(sums[1], v, v, k, j)
    for d in range(k == 0, 2):
        n = k + d
        half_u2 = half_square(sums[0], u, k, d)
        half_v2 = half_square(sums[1], v, k, d)
        s.pace[n] = 2.0 * (half_u2 + half_v2)
        s.r[0][n] = 2.0 * (half_u2 - half_v2)
        s.clock[n + 1] = over(n + 1) * s.pace[n]


cdef inline void two_squared_distances(Series* s, int k) noexcept nogil:
    """The same of r², and of the squared distance to the other body, which is r² − 2dx + d²."""
    cdef vec sums[2]
    cdef vec half
    cdef int d, j, n
    begin_square(sums, s.pace, k)
    for j in range(2, MAX_ORDER // 2):
        if 2 * j >= k:
            break
        add_inner(sums, s.pace, s.pace, k, j)
    for d in range(k == 0, 2):
        n = k + d
        half = half_square(sums, s.pace, k, d)
        s.square[CENTRE][n] = 2.0 * half
        s.square[OTHER][n] = 2.0 * (half - s.centre.to_other * s.r[0][n])


cdef inline void two_springs(Series* s, LeviCivitaScratch* t, int k) noexcept nogil:
    """The same of p and of the springs."""
    cdef vec* p = s.pull[OTHER]
    cdef PowerSums power
    cdef vec with_x[2]
    cdef vec with_r[2]
    cdef vec mean, split
    cdef int d, j, n
    zero_power(&power)
    zero(with_x, 2)
    zero(with_r, 2)
    for j in range(2, MAX_ORDER):
        if is_past(j, k):
            break
        add_inner_power(&power, p, s.square[OTHER], k, j)
        add_inner(with_x, p, s.r[0], k, j)
        add_inner(with_r, p, s.pace, k, j)
    for d in range(k == 0, 2):
        n = k + d
        p[n] = t.tide * s.r[0][n] + power_term(&power, &t.power, p, s.square[OTHER], k, d)
        mean = t.of_x * s.r[0][n] + t.of_r2 * s.square[CENTRE][n] + t.of_px * all_but_last(with_x, p, s.r[0], k, d)
        split = t.of_x * s.pace[n] + t.of_pr * all_but_last(with_r, p, s.pace, k, d)
        t.spring[0][n] = (mean + split) + t.of_last_p[0] * p[n]
        t.spring[1][n] = (mean - split) + t.of_last_p[1] * p[n]


cdef inline void two_levi_civita_terms(Series* s, LeviCivitaScratch* t, int k) noexcept nogil:
    """Coefficients k and k + 1 of the equations, which give k + 2 and k + 3 of u and v."""
    cdef SpinorSeries* spinor = &s.spinor[0]
    cdef vec pulled[2][2]
    cdef vec turned[2][2]
    cdef vec total
    cdef int d, i, j, n
    two_radii(s, k)
    two_squared_distances(s, k)
    two_springs(s, t, k)
    for i in range(2):
        zero(pulled[i], 2)
        zero(turned[i], 2)
    for j in range(2, MAX_ORDER):
        if is_past(j, k):
            break
        for i in range(2):
            add_inner(pulled[i], t.spring[i], spinor.u[i], k, j)
            add_inner(turned[i], s.pace, t.coriolis[i], k, j)
    for d in range(2):
        n = k + d
        for i in range(2):
            total = product(turned[i], s.pace, t.coriolis[i], k, d)
            total += all_but_last(pulled[i], t.spring[i], spinor.u[i], k, d)
            total += t.spring[i][n] * spinor.u[i][0]
            spinor.u[i][n + 2] = (over(n + 1) * over(n + 2)) * total
            t.coriolis[1 - i][n + 1] = ((2.0 if i else -2.0) * over(n + 1)) * total


cdef void expand_levi_civita(Series* s, const Field* f, const Spinor* start, vec is_fresh) noexcept nogil:
    """u, v and the clock up to an odd order."""
    cdef LeviCivitaScratch t
    cdef int order = s.order
    cdef int k
    first_levi_civita_term(s, &t, f, start, is_fresh)
    two_levi_civita_terms(s, &t, 0)
    for k in range(2, order - 1, 2):
        two_levi_civita_terms(s, &t, k)
    two_radii(s, order - 1)


cdef void expand_off_axis(Series* s, int axis) noexcept nogil:
    """The series of y = 2uv, or of z = 0, which only an event needs."""
    cdef const vec* u = s.spinor[0].u[0]
    cdef const vec* v = s.spinor[0].u[1]
    cdef vec sums[2]
    cdef int d, j, k
    if axis == 2:
        zero(s.r[2] + 1, s.order)
        return
    for k in range(0, s.order, 2):
        zero(sums, 2)
        for j in range(2, MAX_ORDER):
            if is_past(j, k):
                break
            add_inner(sums, u, v, k, j)
        for d in range(k == 0, 2):
            s.r[1][k + d] = 2.0 * product(sums, u, v, k, d)
