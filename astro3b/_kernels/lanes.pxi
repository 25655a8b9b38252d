# What happens to one lane at a time: taking a trajectory, logging its events, handing back its result.

cdef struct Flights:
    Field field
    EphemerisTable ephemeris
    Control control
    double max_steps
    bint dense
    int dim
    # The batch.
    Py_ssize_t count
    Py_ssize_t taken
    const double* states
    Column t0
    Column durations
    double* final
    double* time
    signed char* status
    double* stm
    Log log
    # The lanes.
    unsigned active
    Py_ssize_t index[LANES]
    vec start
    vec duration
    vec elapsed
    vec lost  # what rounding took from `elapsed`
    vec steps
    Watch watch
    Ends ends
    Series series


cdef void place(Flights* w, int i, const double* state, double t0, double duration) noexcept nogil:
    cdef Series* s = &w.series
    cdef int axis, c, k
    for k in range(2):
        set_lane(s.x[k], i, state[0] - w.field.x[k])
        for axis in range(w.dim):
            set_lane(s.r[axis][k], i, state[k * w.dim + axis])
            if w.stm != NULL:
                for c in range(2 * w.dim):
                    set_lane(s.delta[axis][k][c], i, c == k * w.dim + axis)
    set_lane(w.start, i, t0)
    set_lane(w.duration, i, duration)
    set_lane(w.elapsed, i, 0.0)
    set_lane(w.lost, i, 0.0)
    set_lane(w.steps, i, 0.0)


cdef void finish(Flights* w, int i, int status, double time, const double* state, double h) noexcept nogil:
    """Hand back lane i, a time h into its step."""
    cdef int size = 2 * w.dim
    cdef Py_ssize_t index = w.index[i]
    cdef const vec* series
    cdef double* matrix
    cdef int axis, c
    memcpy(w.final + index * size, state, size * sizeof(double))
    w.time[index] = time
    w.status[index] = status
    if w.stm == NULL:
        return
    matrix = w.stm + index * size * size
    for axis in range(w.dim):
        for c in range(size):
            series = &w.series.delta[axis][0][c]
            matrix[axis * size + c] = lane_horner(series, 6, i, w.control.order if h != 0.0 else 1,
                                                  lane(series[0], i), h, &matrix[(w.dim + axis) * size + c])


cdef int start_events(Flights* w, int i, const double* state, double t0) noexcept nogil:
    """Set each event's first value. Return the impact event whose body holds the start, or −1."""
    cdef const Field* f = &w.field
    cdef const Event* event
    cdef double relative[6]
    cdef double body[9]
    cdef double value, rounding, x, y, conic, size
    cdef int e, k
    for e in range(w.watch.count):
        event = &w.watch.events[e]
        memcpy(relative, state, 2 * w.dim * sizeof(double))
        if event.kind != PLANE and event.target >= THIRD_BODY:
            body_motion(w.ephemeris.window, <int>event.target - THIRD_BODY, t0, body)
            for k in range(6):
                relative[k] -= body[k]
        elif event.kind != PLANE and event.target == PERTURBER:
            x = f.radius * cos(f.phase - f.rate * t0)
            y = f.radius * sin(f.phase - f.rate * t0)
            relative[0] -= x
            relative[1] -= y
            relative[w.dim] -= f.rate * y
            relative[w.dim + 1] += f.rate * x
        elif event.kind != PLANE:
            relative[0] -= f.x[<int>event.target]
        if event.kind != PLANE and f.eccentricity != 0.0:
            conic = 1.0 + f.eccentricity * cos(t0)
            size = (1.0 - f.eccentricity * f.eccentricity) / conic
            make_true(relative, w.dim, size, size * f.eccentricity * sin(t0) / conic)
        value = event_value(event, relative, w.dim, &rounding)
        if fabs(value) <= ON_SURFACE * rounding:
            value = 0.0
        if event.kind == IMPACT and value < 0.0:
            return e
        set_lane(w.watch.before[e], i, value)
        w.watch.seen[e][i] = 0
    return -1


cdef void refill(Flights* w, int i) noexcept nogil:
    """Give lane i the next trajectory that has to be flown, or leave it idle."""
    cdef double idle[6]
    cdef const double* state
    cdef double t0, duration
    cdef int inside
    while w.taken < w.count:
        w.index[i] = w.taken
        w.taken += 1
        state = w.states + w.index[i] * 2 * w.dim
        t0 = entry(w.t0, w.index[i])
        duration = entry(w.durations, w.index[i])
        place(w, i, state, t0, duration)
        inside = start_events(w, i, state, t0)
        if inside < 0 and duration != 0.0:
            w.active |= 1u << i
            return
        if inside >= 0:
            record(&w.log, w.index[i], inside, t0, state)
        finish(w, i, FINISHED if inside < 0 else IMPACTED, t0, state, 0.0)
    # An idle lane takes steps of zero length at an ordinary point: subnormal numbers would slow them all.
    idle[:] = [0.3, 0.7, 0.2, 0.1, 0.1, 0.1]
    place(w, i, idle, 0.0, 0.0)
    w.active &= ~(1u << i)


cdef inline double time_at(const Flights* w, int i, double h) noexcept nogil:
    return lane(w.start, i) + (lane(w.elapsed, i) + (lane(w.lost, i) + h))


cdef unsigned attend(Flights* w, int i, double h, bint healthy, bint arrived) noexcept nogil:
    """Log what lane i meets in its step of length h. Return 1 if its trajectory ends there."""
    cdef Root found[MAX_EVENTS * TERMS]
    cdef double state[6]
    cdef const Event* event
    cdef double offset
    cdef int axis, e, n
    cdef int count = 0
    if w.dense or not healthy:
        lane_state(&w.series, i, -1, 0.0, 1, w.dim, state)
        if not healthy:
            finish(w, i, SINGULAR, time_at(w, i, 0.0), state, 0.0)
            return 1
        record(&w.log, w.index[i], -1, time_at(w, i, 0.0), state)

    if w.watch.count:
        count = locate(&w.watch, &w.series, i, h, lane(w.steps, i) == 1.0, w.control.order, w.dim, found)
    for n in range(count):
        e = found[n].event
        event = &w.watch.events[e]
        offset = found[n].fraction * h
        lane_state(&w.series, i, -1, offset, w.control.order, w.dim, state)
        if event.kind == PLANE:
            state[<int>event.target % 3 + (w.dim if event.target >= 3 else 0)] = event.value
        record(&w.log, w.index[i], e, time_at(w, i, offset), state)
        w.watch.seen[e][i] += 1
        if w.watch.seen[e][i] == event.stop_after:
            finish(w, i, IMPACTED if event.kind == IMPACT else STOPPED, time_at(w, i, offset), state, offset)
            return 1

    if not arrived and lane(w.steps, i) < w.max_steps:
        return 0
    for axis in range(w.dim):
        state[axis] = lane(w.ends.r[axis][0], i)
        state[w.dim + axis] = lane(w.ends.r[axis][1], i)
    if arrived:
        finish(w, i, FINISHED, lane(w.start, i) + lane(w.duration, i), state, h)
    else:
        finish(w, i, OUT_OF_STEPS, time_at(w, i, h), state, h)
    return 1
