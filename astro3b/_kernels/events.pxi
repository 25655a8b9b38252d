# Events inside a Taylor step: screened across the lanes, located in each lane that needs it.
#
# An event function is a polynomial over the step. Its value at the end is computed from the new state
# and carried into the next step, so a root on the boundary is counted exactly once.

# What each lane carries from step to step.
cdef struct Tally:
    vec before[MAX_EVENTS]
    long seen[MAX_EVENTS][LANES]

cdef struct Watch:
    const Event* events
    int count
    int twin[MAX_EVENTS]  # the first event on the same series, whose bounds it shares
    # Of the present step:
    const vec* series[MAX_EVENTS]
    vec after[MAX_EVENTS]
    vec first[MAX_EVENTS]  # the polynomial's values at its ends: `before` and `after`, each times its weight
    vec last[MAX_EVENTS]
    unsigned suspects[MAX_EVENTS]  # lanes in which the step may hold a root
    vec room[MAX_EVENTS][TERMS]


cdef inline bint is_derivative(const Event* event) noexcept nogil:
    """Whether the function is the derivative of its series, and not that series itself."""
    return event.target >= 3 if event.kind == PLANE else event.kind == APSIS


cdef void find_twins(Watch* watch) noexcept nogil:
    cdef const Event* events = watch.events
    cdef int e, other
    for e in range(watch.count):
        watch.twin[e] = e
        if events[e].kind == PLANE and is_derivative(&events[e]):
            continue  # its series can depend on its value
        for other in range(e, -1, -1):
            if events[other].target == events[e].target and (events[other].kind == PLANE) == (events[e].kind == PLANE):
                watch.twin[e] = other


cdef inline double event_value(const Event* event, const double* state, int dim,
                               double* rounding) noexcept nogil:
    """The function at a state taken from the event's body, and the size that its rounding scales with."""
    cdef double square = 0.0
    cdef double speed = 0.0
    cdef double rate = 0.0
    cdef int axis = <int>event.target % 3
    if event.kind == PLANE:
        rounding[0] = 1.0 + fabs(event.value)
        return state[axis + (dim if event.target >= 3 else 0)] - event.value
    for axis in range(dim):
        square += state[axis] * state[axis]
        rate += state[axis] * state[dim + axis]
        speed += fabs(state[dim + axis])
    if event.kind == APSIS:
        rounding[0] = 2.0 * speed * (1.0 + square)
        return 2.0 * rate
    rounding[0] = 2.0 * event.value * (1.0 + event.value)
    return square - event.value * event.value


cdef int start_events(const Watch* watch, const Field* f, const double* window, const double* state, double t0, int dim,
                      double* values) noexcept nogil:
    """Store each event's first value. Return the impact event whose body holds the start, or −1."""
    cdef const Event* event
    cdef double relative[6]
    cdef double body[9]
    cdef double value, rounding, x, y, conic, size
    cdef int e, k
    for e in range(watch.count):
        event = &watch.events[e]
        memcpy(relative, state, 2 * dim * sizeof(double))
        if event.kind != PLANE and event.target >= THIRD_BODY:
            body_motion(window, <int>event.target - THIRD_BODY, t0, body)
            for k in range(6):
                relative[k] -= body[k]
        elif event.kind != PLANE and event.target == PERTURBER:
            x = f.radius * cos(f.phase - f.rate * t0)
            y = f.radius * sin(f.phase - f.rate * t0)
            relative[0] -= x
            relative[1] -= y
            relative[dim] -= f.rate * y
            relative[dim + 1] += f.rate * x
        elif event.kind != PLANE:
            relative[0] -= f.x[<int>event.target]
        if event.kind != PLANE and f.eccentricity != 0.0:
            conic = 1.0 + f.eccentricity * cos(t0)
            size = (1.0 - f.eccentricity * f.eccentricity) / conic
            make_true(relative, dim, size, size * f.eccentricity * sin(t0) / conic)
        value = event_value(event, relative, dim, &rounding)
        if fabs(value) <= ON_SURFACE * rounding:
            value = 0.0
        if event.kind == IMPACT and value < 0.0:
            return e
        values[e] = value
    return -1


cdef inline const vec* event_series(const Event* event, const Series* s) noexcept nogil:
    """Beyond its constant term, the function is this series or its derivative."""
    if event.kind == PLANE:
        return s.r[<int>event.target % 3]
    if event.target >= THIRD_BODY:
        return s.third_body[<int>event.target - THIRD_BODY].square
    return s.square[<int>event.target]


cdef inline vec value_at_end(const Event* event, const Series* s, const Ends* ends, vec h, int order,
                             int dim) noexcept nogil:
    cdef int target = <int>event.target
    cdef vec total = splat(0.0)
    cdef vec position, velocity
    cdef const vec* series
    cdef int axis, k
    if event.kind == PLANE:
        return ends.r[target % 3][target // 3] - event.value
    for axis in range(dim):
        position = ends.r[axis][0]
        velocity = ends.r[axis][1]
        if target >= THIRD_BODY or (target == PERTURBER and axis < 2):
            series = series_from(s, target, axis)
            position = series[order]
            velocity = splat(0.0)
            for k in range(order - 1, -1, -1):
                velocity = velocity * h + position
                position = position * h + series[k]
            if s.form != CARTESIAN:
                velocity /= ends.pace
        elif axis == 0:
            position = ends.x[target]
        if s.pulsates:
            velocity = s.size_at_end[0] * velocity + s.size_at_end[1] * position
            position *= s.size_at_end[0]
        total += position * (velocity if event.kind == APSIS else position)
    if event.kind == APSIS:
        return 2.0 * total
    return total - event.value * event.value


cdef inline unsigned screen(Watch* watch, const Tally* tally, Series* s, const Ends* ends, vec h,
                            int dim) noexcept nogil:
    """Mark the lanes in which some event cannot be ruled out."""
    cdef const Event* event
    cdef vec size = vabs(h)
    cdef vec tails[MAX_EVENTS][3]
    cdef vec first, last
    cdef unsigned suspects = 0
    cdef unsigned clear
    cdef int e, twin
    for e in range(watch.count):
        event = &watch.events[e]
        # Events that watch one series are twins, and the first bounds it for all.
        twin = watch.twin[e]
        if twin == e:
            if s.form == CARTESIAN:
                watch.series[e] = event_series(event, s)
            else:
                watch.series[e] = regularised_event_series(event, s, watch.room[e])
            bound_tail(watch.series[e], size, s.order, tails[e])

        first = tally.before[e]
        last = watch.after[e] = value_at_end(event, s, ends, h, s.order, dim)
        if s.form != CARTESIAN:
            first *= event_weight(event, s, s.pace[0])
            last *= event_weight(event, s, ends.pace)
        watch.first[e] = first
        watch.last[e] = last
        clear = ruled_out(event, watch.series[twin], is_derivative(event), tails[twin], size, first, last)
        if event.kind == APSIS and event.value < INFINITY and ~clear & ALL_LANES:
            clear |= stays_above(watch.series[twin], tails[twin], farthest_apsis(event, s))
        watch.suspects[e] = ~clear
        suspects |= ~clear
    return suspects


cdef int locate(const Watch* watch, const Series* s, const Field* f, int i, double h, bint starting, int dim,
                Root* found) noexcept nogil:
    """Store the roots of all events in this step of lane i, in the order flown, and return their number."""
    cdef double c[TERMS]
    cdef double roots[TERMS]
    cdef int signs[TERMS]
    cdef Moment moment
    cdef const Event* event
    cdef bint derivative
    cdef double after, root, slope, shift, square, size, growth, unused
    cdef int degree, e, k, n
    cdef int count = 0
    cdef int before_event
    for e in range(watch.count):
        if not watch.suspects[e] >> i & 1:
            continue
        event = &watch.events[e]
        derivative = is_derivative(event)
        degree = s.order - derivative
        after = lane(watch.last[e], i)
        polynomial_over_step(watch.series[watch.twin[e]], derivative, degree, i, h, lane(watch.first[e], i), after, c)
        before_event = count
        for n in range(sign_changes(c, degree, after, roots, signs)):
            root = roots[n]
            if not root_counts(event, root, signs[n], h, starting and c[0] == 0.0):
                continue
            if event.kind != PLANE or s.form != CARTESIAN:
                # The series of a product is truncated; one Newton step puts the state itself on the surface.
                moment_at(s, f, i, -1 if event.kind == PLANE else <int>event.target, root * h, dim, &moment)
                if s.pulsates:
                    size = lane_horner(s.size, 1, i, s.order, lane(s.size[0], i), root * h, &growth)
                    make_true(moment.state, dim, size, growth)
                square = 0.0
                for k in range(dim):
                    square += moment.state[k] * moment.state[k]
                if event.kind == APSIS and square > event.value * event.value:
                    continue
                horner(c, degree, root, &slope)
                shift = event_value(event, moment.state, dim, &unused) / slope
                if s.form != CARTESIAN:
                    shift *= lane(event_weight(event, s, splat(moment.pace)), i)
                if fabs(shift) < 1e-4 and 0.0 < root - shift <= 1.0:
                    root -= shift
            found[count] = Root(root, e)
            count += 1
        if event.kind == IMPACT and count == before_event and after < 0.0:
            found[count] = Root(0.0, e)  # from the surface, downward
            count += 1
    sort_roots(found, count)
    return count
