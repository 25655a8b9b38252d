# Events inside a Taylor step: screened across the lanes, located in each lane that needs it.
#
# An event function is a polynomial over the step. Its value at the end is computed from the new state
# and carried into the next step, so a root on the boundary is counted exactly once.

cdef struct Watch:
    const Event* events
    int count
    int twin[MAX_EVENTS]  # the first event on the same series, whose bounds it shares
    vec before[MAX_EVENTS]
    vec after[MAX_EVENTS]
    unsigned suspects[MAX_EVENTS]  # lanes in which the step may hold a root
    long seen[MAX_EVENTS][LANES]


cdef void find_twins(Watch* watch) noexcept nogil:
    cdef const Event* events = watch.events
    cdef int e, other
    for e in range(watch.count):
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


cdef inline const vec* event_series(const Event* event, const Series* s, bint* derivative) noexcept nogil:
    """Beyond its constant term, the function is this series or its derivative."""
    if event.kind == PLANE:
        derivative[0] = event.target >= 3
        return s.r[<int>event.target % 3]
    derivative[0] = event.kind == APSIS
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
        elif axis == 0:
            position = ends.x[target]
        if s.pulsates:
            velocity = s.size_at_end[0] * velocity + s.size_at_end[1] * position
            position *= s.size_at_end[0]
        total += position * (velocity if event.kind == APSIS else position)
    if event.kind == APSIS:
        return 2.0 * total
    return total - event.value * event.value


cdef inline unsigned screen(Watch* watch, const Series* s, const Ends* ends, vec h, int order,
                            int dim) noexcept nogil:
    """Mark the lanes in which some event cannot be ruled out."""
    cdef const Event* event
    cdef const vec* series
    cdef vec size = vabs(h)
    cdef vec tails[MAX_EVENTS][3]
    cdef vec* tail
    cdef bint derivative
    cdef unsigned suspects = 0
    cdef unsigned clear
    cdef int e
    for e in range(watch.count):
        event = &watch.events[e]
        series = event_series(event, s, &derivative)
        watch.after[e] = value_at_end(event, s, ends, h, order, dim)

        # Events that watch one series are twins, and the first bounds it for all.
        tail = tails[watch.twin[e]]
        if watch.twin[e] == e:
            bound_tail(series, size, order, tail)
        clear = ruled_out(event, series, derivative, tail, size, watch.before[e], watch.after[e])
        watch.suspects[e] = ~clear
        suspects |= ~clear
    return suspects


cdef int locate(const Watch* watch, const Series* s, int i, double h, bint starting, int order, int dim,
                Root* found) noexcept nogil:
    """Store the roots of all events in this step of lane i, in the order flown, and return their number."""
    cdef double c[TERMS]
    cdef double roots[TERMS]
    cdef int signs[TERMS]
    cdef double state[6]
    cdef const Event* event
    cdef const vec* series
    cdef bint derivative
    cdef double after, root, slope, shift, square, size, growth, unused
    cdef int degree, e, k, n
    cdef int count = 0
    cdef int before_event
    for e in range(watch.count):
        if not watch.suspects[e] >> i & 1:
            continue
        event = &watch.events[e]
        series = event_series(event, s, &derivative)
        degree = order - derivative
        after = lane(watch.after[e], i)
        polynomial_over_step(series, derivative, degree, i, h, lane(watch.before[e], i), after, c)
        before_event = count
        for n in range(sign_changes(c, degree, after, roots, signs)):
            root = roots[n]
            if not root_counts(event, root, signs[n], h, starting and c[0] == 0.0):
                continue
            if event.kind != PLANE:
                # The series of a square is truncated; one Newton step puts the state itself on the surface.
                lane_state(s, i, <int>event.target, root * h, order, dim, state)
                if s.pulsates:
                    size = lane_horner(s.size, 1, i, order, lane(s.size[0], i), root * h, &growth)
                    make_true(state, dim, size, growth)
                square = 0.0
                for k in range(dim):
                    square += state[k] * state[k]
                if event.kind == APSIS and square > event.value * event.value:
                    continue
                horner(c, degree, root, &slope)
                shift = event_value(event, state, dim, &unused) / slope
                if fabs(shift) < 1e-4 and 0.0 < root - shift <= 1.0:
                    root -= shift
            found[count] = Root(root, e)
            count += 1
        if event.kind == IMPACT and count == before_event and after < 0.0:
            found[count] = Root(0.0, e)  # from the surface, downward
            count += 1
    sort_roots(found, count)
    return count
