# Events inside a step of a program. The function of event e is its output e, less a level.

cdef struct Watch:
    const Event* events
    int count
    vec before[MAX_EVENTS]
    vec after[MAX_EVENTS]
    unsigned suspects[MAX_EVENTS]  # lanes in which the step may hold a root
    long seen[MAX_EVENTS][LANES]


cdef inline double level_of(const Event* event) noexcept nogil:
    if event.kind == SPHERE or event.kind == IMPACT:
        return event.value * event.value
    return event.value if event.kind == PLANE else 0.0


cdef int start_events(Watch* watch, const Program* p, int i, double time, const double* state) noexcept nogil:
    """Set each event's first value in lane i. Return the impact event whose body holds the start, or −1."""
    cdef double values[MAX_EVENTS]
    cdef double rounding[MAX_EVENTS]
    cdef double value
    cdef int e
    if watch.count:
        outputs_and_rounding(p, i, time, state, watch.count, values, rounding)
    for e in range(watch.count):
        value = values[e] - level_of(&watch.events[e])
        if fabs(value) <= ON_SURFACE * rounding[e]:
            value = 0.0
        if watch.events[e].kind == IMPACT and value < 0.0:
            return e
        set_lane(watch.before[e], i, value)
        watch.seen[e][i] = 0
    return -1


cdef unsigned screen(Watch* watch, const Stepper* s, vec h, unsigned wrapped) noexcept nogil:
    """Mark the lanes in which some event cannot be ruled out. A jump of an angle is no crossing."""
    cdef const Event* event
    cdef const vec* series
    cdef vec tail[3]
    cdef vec unwrapped
    cdef unsigned suspects = 0
    cdef int e, i
    for e in range(watch.count):
        event = &watch.events[e]
        series = s.program.outputs.rows[e].first
        watch.after[e] = series[AT_END] - level_of(event)
        if wrapped and event.kind == CROSSING:
            unwrapped = sum_of(series, h, s.degree - 1)
            for i in range(LANES):
                if wrapped >> i & 1:
                    set_lane(watch.after[e], i, lane(unwrapped, i))
        bound_tail(series, vabs(h), s.degree - 1, tail)
        watch.suspects[e] = ~ruled_out(event, series, False, tail, vabs(h), watch.before[e], watch.after[e])
        suspects |= watch.suspects[e]
    return suspects


cdef double polished(const Stepper* s, const Event* event, const Row* output, int i, double time, double h,
                     const double* c, double root) noexcept nogil:
    """The series of the function is truncated. Newton's steps put the state itself on the surface."""
    cdef double state[MOST_COMPONENTS]
    cdef double slope, shift
    for _ in range(3):
        state_within(s, i, root * h, state)
        evaluate_on_trial(&s.program, time + root * h, state)
        horner(c, s.degree - 1, root, &slope)
        shift = (lane(output.first[ON_TRIAL], i) - level_of(event)) / slope
        if not (fabs(shift) < 1e-4 and 0.0 < root - shift <= 1.0):  # it grazes the surface, or lies at an end
            break
        root -= shift
        if fabs(shift) < 1e-10:  # the next would be lost in rounding
            break
    return root


cdef int locate(const Watch* watch, const Stepper* s, int i, double time, double h, bint starting,
                Root* found) noexcept nogil:
    """Store the roots of all events in this step of lane i, in the order flown, and return their number."""
    cdef double c[TERMS]
    cdef double roots[TERMS]
    cdef int signs[TERMS]
    cdef int degree = s.degree - 1
    cdef const Event* event
    cdef const Row* output
    cdef double after, root
    cdef int e, n, before_event
    cdef int count = 0
    for e in range(watch.count):
        if not watch.suspects[e] >> i & 1:
            continue
        event = &watch.events[e]
        output = &s.program.outputs.rows[e]
        after = lane(watch.after[e], i)
        polynomial_over_step(output.first, False, degree, i, h, lane(watch.before[e], i), after, c)
        before_event = count
        for n in range(sign_changes(c, degree, after, roots, signs)):
            if not root_counts(event, roots[n], signs[n], h, starting and c[0] == 0.0):
                continue
            root = polished(s, event, output, i, time, h, c, roots[n])
            if event.kind == APSIS and lane(output.second[ON_TRIAL], i) > event.value * event.value:
                continue
            found[count] = Root(root, e)
            count += 1
        if event.kind == IMPACT and count == before_event and after < 0.0:
            found[count] = Root(0.0, e)  # from the surface, downward
            count += 1
    sort_roots(found, count)
    return count
