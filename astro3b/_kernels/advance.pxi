# One step in every lane of a bank: expand the series, choose the step, and see to the lanes that need it.


cdef inline void expand(Flights* w, int dim, bint perturbed) noexcept nogil:
    expand_motion(&w.series, &w.field, w.bank.t0 + w.bank.elapsed, w.series.order, dim, perturbed)


# Each unrolled expansion is a function of its own. Together in one, they compile to code that is twice as slow.

cdef void expand_planar(Flights* w) noexcept nogil:
    expand(w, 2, False)


cdef void expand_planar_perturbed(Flights* w) noexcept nogil:
    expand(w, 2, True)


cdef void expand_spatial(Flights* w) noexcept nogil:
    expand(w, 3, False)


cdef void expand_spatial_perturbed(Flights* w) noexcept nogil:
    expand(w, 3, True)


cdef void expand_elliptic(Series* s, const Field* f, vec anomaly, int dim) noexcept nogil:
    if dim == 2:
        expand_pulsating(s, f, anomaly, s.order, 2)
    else:
        expand_pulsating(s, f, anomaly, s.order, 3)


cdef inline void expand_cartesian(Flights* w, int dim, bint perturbed) noexcept nogil:
    if w.series.pulsates:
        expand_elliptic(&w.series, &w.field, w.bank.t0 + w.bank.elapsed, dim)
    elif dim == 2:
        (expand_planar_perturbed if perturbed else expand_planar)(w)
    else:
        (expand_spatial_perturbed if perturbed else expand_spatial)(w)


# Each of the next five expands the series in one form, and returns the longest step that they allow.

cdef vec prepare_dated(Flights* w) noexcept nogil:
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    cdef vec room, nearest
    begin_step(s, bank.start, 3, w.stm != NULL)
    room = expand_in_ephemeris(&w.ephemeris, s, bank.t0 + bank.elapsed, with_sign(splat(1.0), bank.duration), s.order)
    if w.stm != NULL:
        tangents_in_ephemeris(&w.ephemeris, s, s.order)
    nearest = nearest_third_body(&w.ephemeris, s)
    return vmin(room, step_length(s, &w.control[CARTESIAN], bank.start, nearest, splat(1.0), 3, w.stm != NULL))


cdef inline vec prepare_cartesian(Flights* w, int dim) noexcept nogil:
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    cdef bint perturbed = w.field.mass[PERTURBER] != 0.0
    cdef vec nearest
    begin_step(s, bank.start, dim, w.stm != NULL)
    expand_cartesian(w, dim, perturbed)
    if w.stm != NULL:
        expand_tangents(s, &w.field, dim, perturbed)
    if w.watch.count and perturbed:
        two_squares(s, &w.field, s.order - 1, dim, True)
    elif w.watch.count:
        two_squares(s, &w.field, s.order - 1, dim, False)
    nearest = nearest_body(s, dim, perturbed)
    return step_length(s, &w.control[CARTESIAN], bank.start, nearest, splat(1.0), dim, w.stm != NULL)


cdef inline vec prepare_sundman(Flights* w, int dim) noexcept nogil:
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    cdef bint perturbed = w.field.mass[PERTURBER] != 0.0
    cdef vec nearest, longest
    begin_about_centre(s, &w.field, bank.start, secondary_rules(bank.start, w.zones.boundary, dim), dim)
    (expand_sundman_in_plane if dim == 2 else expand_sundman_in_space)(s, &w.field, bank.t0 + bank.elapsed, perturbed)
    if w.stm != NULL:
        expand_sundman_tangents(s, &w.field, bank.start, dim, perturbed)
    nearest = nearest_body(s, dim, perturbed)
    longest = step_length(s, &w.control[SUNDMAN], bank.start, nearest, s.pace[0], dim, w.stm != NULL)
    return vmin(longest_approach(s, with_sign(splat(1.0), bank.duration)), longest)


cdef inline vec prepare_levi_civita(Flights* w) noexcept nogil:
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    cdef vec is_secondary = secondary_rules(bank.start, w.zones.boundary, 2)
    cdef vec is_fresh = vmax(bank.is_fresh, vabs(is_secondary - bank.is_secondary))
    cdef Spinor new
    # The branch is seldom taken, so the expansion need not wait for the test.
    if less(splat(0.5), is_fresh):
        bank.is_secondary = is_secondary
        bank.is_fresh = is_fresh
        begin_about_centre(s, &w.field, bank.start, is_secondary, 2)
        spinor_of(&new, s, 2)
        renew(&bank.start.spinor[0], &new, is_fresh, 2)
    set_centre(&s.centre, &w.field, bank.is_secondary)
    s.clock[0] = splat(0.0)
    expand_levi_civita(s, &w.field, &bank.start.spinor[0], bank.is_fresh)
    if w.watch.count:
        two_squared_distances(s, s.order - 1)
    return spinor_step_length(s, &w.control[LEVI_CIVITA], 2)


cdef vec prepare_kustaanheimo_stiefel(Flights* w) noexcept nogil:
    """A lane keeps its centre in this form, since it leaves the form long before the other body is near."""
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    begin_about_centre(s, &w.field, bank.start, secondary_rules(bank.start, w.zones.boundary, w.dim), w.dim)
    renew_spinors(bank.start, s, bank.is_fresh, w.dim, w.stm != NULL)
    expand_kustaanheimo_stiefel(s, &w.field, bank.start, bank.t0 + bank.elapsed, w.dim, w.stm != NULL)
    return spinor_step_length(s, &w.control[KUSTAANHEIMO_STIEFEL], w.dim)


cdef inline vec prepare(Flights* w, int dim) noexcept nogil:
    if w.series.form == LEVI_CIVITA:
        return prepare_levi_civita(w)
    if w.series.form == SUNDMAN:
        return prepare_sundman(w, dim)
    if w.series.form == KUSTAANHEIMO_STIEFEL:
        return prepare_kustaanheimo_stiefel(w)
    return prepare_dated(w) if w.ephemeris.bodies else prepare_cartesian(w, dim)


cdef inline unsigned take_step(Flights* w, vec longest, vec* h, int dim) noexcept nogil:
    """Store its length and its end. Return the lanes whose time is up, in which it is shortened."""
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    cdef vec left = vabs((bank.duration - bank.elapsed) - bank.lost)
    cdef unsigned arrived, late
    cdef double time
    cdef int i
    if s.form == CARTESIAN:
        h[0] = with_sign(vmin(longest, left), bank.duration)
        evaluate(s, &w.field, h[0], dim, w.stm != NULL, bank.end)
        return ~less(longest, left)

    h[0] = if_less(splat(0.0), vabs(bank.duration), with_sign(longest, bank.duration), splat(0.0))
    evaluate_in_form(s, &w.field, h[0], dim, w.stm != NULL, bank.end)
    late = arrived = bank.active & ~less(vabs(bank.end.time), left)
    while late:
        i = lowest_bit(late)
        late &= late - 1
        time = copysign(lane(left, i), lane(bank.duration, i))
        set_lane(h[0], i, when_clock_shows(s, i, lane(h[0], i), time, lane(bank.end.time, i)))
    if arrived:
        evaluate_in_form(s, &w.field, h[0], dim, w.stm != NULL, bank.end)
    return arrived


cdef inline void accept(Flights* w) noexcept nogil:
    cdef Bank* bank = w.bank
    cdef vec total = bank.elapsed + bank.end.time
    cdef int e
    bank.lost += bank.end.time - (total - bank.elapsed)
    bank.elapsed = total
    bank.is_fresh = splat(0.0)
    bank.start, bank.end = bank.end, bank.start
    for e in range(w.watch.count):
        bank.tally.before[e] = w.watch.after[e]


cdef inline void change_forms(Flights* w, int dim) noexcept nogil:
    cdef vec wanted = form_for(&w.zones, w.bank.start, w.series.form, dim)
    cdef unsigned leaving = w.bank.active & less(splat(0.5), vabs(wanted - <double>w.series.form))
    cdef int i
    while leaving:
        i = lowest_bit(leaving)
        leaving &= leaving - 1
        alight(w, i, <int>lane(wanted, i))


cdef inline void advance(Flights* w, int dim) noexcept nogil:
    cdef Series* s = &w.series
    cdef Bank* bank = w.bank
    cdef unsigned flying = bank.active
    cdef vec longest = prepare(w, dim)
    cdef vec h
    cdef unsigned arrived = take_step(w, longest, &h, dim)
    cdef vec speed = vabs(bank.end.r[0][1]) + vabs(bank.end.r[1][1])
    cdef unsigned healthy = less(splat(SHORTEST_STEP), longest) & less(speed, splat(1e300))
    cdef unsigned attention
    cdef int i

    bank.steps += 1.0
    attention = arrived | ~healthy | ~less(bank.steps, splat(w.max_steps))
    if w.watch.count:
        if s.pulsates:
            make_squares_true(s, &w.field, bank.t0 + bank.elapsed + h, s.order)
        attention |= screen(&w.watch, &bank.tally, s, bank.end, h, dim)
    attention = flying if w.dense else attention & flying
    while attention:
        i = lowest_bit(attention)
        attention &= attention - 1
        attend(w, i, lane(h, i), healthy >> i & 1, arrived >> i & 1)

    accept(w)
    if w.zones.regularised:
        change_forms(w, dim)
    if bank.active != flying:
        fill_lanes(w)


cdef void advance_many(Flights* w) noexcept nogil:
    """Some tens of milliseconds of steps, after which the caller looks for an interrupt."""
    cdef int work = 0
    while work < 20000 and w.bank.active and not w.log.failed:
        work += 10 if w.ephemeris.bodies or w.series.form == KUSTAANHEIMO_STIEFEL else 1
        if w.dim == 2:
            advance(w, 2)
        else:
            advance(w, 3)
