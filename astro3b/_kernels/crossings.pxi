# Where a function changes sign within a step of collocation: the events, and the edges of shadows.
#
# Its values at the nodes show most crossings. Where they come near zero and turn back, the extreme is sought too.

cdef enum:
    # Further kinds of `Event`, whose target is the body that casts the shadow. They stay clear of those of batch.pxi.
    PENUMBRA = 100
    UMBRA = 101

# A user's function is resolved by the nodes if its last two Legendre terms are within this share of its range.
cdef double UNRESOLVED = 1e-3
# A step this short, some milliseconds, that still does not resolve it holds a jump, as of arctan2 from π to −π.
cdef double ACROSS_A_JUMP = 1e-8

cdef struct Crossing:
    double fraction
    int sign  # of the slope along the step


cdef vec event_value(const Step* s, const Event* event, const Moment* now) noexcept nogil:
    cdef int body = <int>event.target - THIRD_BODY
    cdef vec away[6]
    cdef int i
    if event.kind == PLANE:
        return now.state[<int>event.target] - event.value
    if event.kind == CROSSING:
        set_arguments(s, now, 0)
        evaluate(&s.program, 0)
        return s.program.outputs.rows[<int>event.target].first[0]
    if event.kind >= PENUMBRA:
        return within_shadow(discs_of(&s.forces, now, body), event.kind == UMBRA)
    for i in range(6):
        away[i] = now.state[i] - now.body[body][i]
    if event.kind == APSIS:
        return dot(away, away + 3)
    return vsqrt(dot(away, away)) - event.value


cdef double value_within(const Step* s, const Event* event, double fraction) noexcept nogil:
    cdef Moment now
    cdef double state[6]
    cdef int i
    interpolate(s.state, 6, fraction, state)
    now.time = splat(s.time + fraction * s.length)
    for i in range(6):
        now.state[i] = splat(state[i])
    if event.kind != PLANE:
        place_bodies(&s.forces, s.time + 0.5 * s.length, &now)
    return lane(event_value(s, event, &now), 0)


cdef double root_between(const Step* s, const Event* event, double a, double b, double at_a,
                         double at_b) noexcept nogil:
    """The Illinois method."""
    cdef double c, at_c
    for _ in range(100):
        c = b - at_b * (b - a) / (at_b - at_a)
        if at_b == 0.0 or fabs(c - b) < 1e-15:
            break
        at_c = value_within(s, event, c)
        if (at_c < 0.0) == (at_b < 0.0):
            at_a *= 0.5
        else:
            a, at_a = b, at_b
        b, at_b = c, at_c
    return b


cdef double lowest_between(const Step* s, const Event* event, double sign, double a, double b) noexcept nogil:
    """Where sign · function is least, or first found negative, by golden sections."""
    cdef double best = a + 0.381966 * (b - a)
    cdef double at_best = sign * value_within(s, event, best)
    cdef double other, at_other
    for _ in range(30):
        if at_best < 0.0:
            break
        other = a + b - best
        at_other = sign * value_within(s, event, other)
        if at_other < at_best:
            best, other, at_best = other, best, at_other
        if other < best:
            a = other
        else:
            b = other
    return best


cdef int crossings(const Step* s, const Event* event, double first, double* last, Crossing* found) noexcept nogil:
    """Store those in (0, 1] in order, and return their number.

    `first` stands for the value at the start, so that two steps agree on the sign where they meet.
    """
    cdef const double* x = RULE.fraction
    cdef Nodal values
    cdef double* v = values.node
    cdef double turn, at_turn, sign
    cdef int j
    cdef int count = 0
    for j in range(NODES // LANES):
        values.group[j] = event_value(s, event, &s.at[j])
    if not isnan(first):
        v[0] = first
    last[0] = v[NODES - 1]
    for j in range(1, NODES):
        sign = 1.0 if v[j - 1] > 0.0 else -1.0
        if v[j - 1] == 0.0:
            continue
        if sign * v[j] <= 0.0:
            found[count] = Crossing(root_between(s, event, x[j - 1], x[j], v[j - 1], v[j]), -<int>sign)
            count += 1
        elif j < NODES - 1 and sign * v[j] < sign * v[j - 1] and sign * v[j] <= sign * v[j + 1]:
            if fabs(v[j]) > fabs(v[j - 1] - v[j]) + fabs(v[j + 1] - v[j]):
                continue  # a parabola through the three stays well clear of zero
            turn = lowest_between(s, event, sign, x[j - 1], x[j + 1])
            at_turn = value_within(s, event, turn)
            if sign * at_turn < 0.0:
                found[count] = Crossing(root_between(s, event, x[j - 1], turn, v[j - 1], at_turn), -<int>sign)
                found[count + 1] = Crossing(root_between(s, event, turn, x[j + 1], at_turn, v[j + 1]), <int>sign)
                count += 2
    return count


cdef bint crossings_are_resolved(const Step* s) noexcept nogil:
    """Whether the nodes show all that the user's functions do in this step, which may be quicker than the motion."""
    cdef Event event = Event(CROSSING, 0.0, 0.0, 0.0, 0.0)
    cdef Nodal values
    cdef double low, high, tail
    cdef int e, j, k
    for e in range(s.crossing_count):
        event.target = e
        for j in range(NODES // LANES):
            values.group[j] = event_value(s, &event, &s.at[j])
        low = high = values.node[0]
        for j in range(NODES):
            low = min(low, values.node[j])
            high = max(high, values.node[j])
        for k in range(2):
            tail = 0.0
            for j in range(NODES):
                tail += RULE.tail[k][j] * values.node[j]
            if not fabs(tail) < INFINITY:
                return False
            if fabs(tail) > UNRESOLVED * (high - low) + 1e3 * ON_SURFACE * s.rounding[e]:
                if fabs(s.length) > ACROSS_A_JUMP:
                    return False
    return True


cdef bint is_a_jump(const Step* s, const Event* event, double fraction) noexcept nogil:
    """Whether a change of sign is none through zero. At a root, the function is far below its values at the ends."""
    if fabs(s.length) > ACROSS_A_JUMP:
        return False
    cdef double ends = min(fabs(value_within(s, event, 0.0)), fabs(value_within(s, event, 1.0)))
    return fabs(value_within(s, event, fraction)) > 0.5 * ends + 1e3 * ON_SURFACE * s.rounding[<int>event.target]


cdef double first_shadow_edge(const Step* s) noexcept nogil:
    """The fraction of the step at which it lies, or 1. An edge at either end is the one that a step was cut to."""
    cdef Crossing found[2 * NODES]
    cdef Event edge
    cdef double unused
    cdef double first = 1.0
    cdef int b, kind, n
    for b in range(s.forces.bodies):
        if not casts_shadow(&s.forces, b):
            continue
        for kind in range(PENUMBRA, UMBRA + 1):
            edge.kind, edge.target = kind, THIRD_BODY + b
            for n in range(crossings(s, &edge, NAN, &unused, found)):
                if 1e-4 < found[n].fraction < 1.0 - 1e-4:
                    first = min(first, found[n].fraction)
    return first
