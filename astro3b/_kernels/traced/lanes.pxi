# One lane of a program at a time: taking a trajectory, logging its events, handing back its result.

cdef struct Queue:
    double max_steps
    bint dense
    const Event* events
    int event_count
    Py_ssize_t count
    Py_ssize_t taken
    const double* states
    Column parameters
    Column t0
    Column durations
    double* final
    double* time
    signed char* status
    double* stm
    Log log

# One bank of lanes.
cdef struct Flights:
    Queue* queue
    Stepper stepper
    Watch watch
    unsigned active
    Py_ssize_t index[LANES]
    vec start
    vec duration
    vec elapsed
    vec lost  # what rounding took from `elapsed`
    vec steps


cdef void place(Flights* w, int i, Py_ssize_t index) noexcept nogil:
    """Put a trajectory where the next step begins: in the column AT_END."""
    cdef const Program* p = &w.stepper.program
    cdef const Tangents* tangents = &w.stepper.tangents
    cdef const double* parameters = <const double*>(w.queue.parameters.first + index * w.queue.parameters.stride)
    cdef int c, n
    for n in range(p.size):
        set_lane(p.series[n * STRIDE + AT_END], i, w.queue.states[index * p.size + n])
        set_lane(p.lost[n * STRIDE + AT_END], i, 0.0)
        for c in range(p.size if w.queue.stm != NULL else 0):
            set_lane(entry_series(tangents, p.size, n, c)[0], i, c == n)
    for n in range(p.parameter_count):
        for c in range(AT_END, ON_TRIAL + 1):
            set_lane(p.time[(n + 1) * STRIDE + c], i, parameters[n])
    set_lane(p.time[AT_END], i, entry(w.queue.t0, index))
    set_lane(w.start, i, entry(w.queue.t0, index))
    set_lane(w.duration, i, entry(w.queue.durations, index))
    set_lane(w.elapsed, i, 0.0)
    set_lane(w.lost, i, 0.0)
    set_lane(w.steps, i, 0.0)


cdef void finish(Flights* w, int i, int status, double time, const double* state, double h) noexcept nogil:
    """Hand back lane i, a time h into its step."""
    cdef const Tangents* tangents = &w.stepper.tangents
    cdef int size = w.stepper.program.size
    cdef Py_ssize_t index = w.index[i]
    cdef const vec* series
    cdef double value, unused
    cdef int c, n
    memcpy(w.queue.final + index * size, state, size * sizeof(double))
    w.queue.time[index] = time
    w.queue.status[index] = status
    for n in range(size if w.queue.stm != NULL else 0):
        for c in range(size):
            series = entry_series(tangents, size, n, c)
            value = lane(series[0], i)
            if h != 0.0:
                value = lane_horner(series, tangents.width, i, w.stepper.degree, value, h, &unused)
            w.queue.stm[(index * size + n) * size + c] = value


cdef void refill(Flights* w, int i) noexcept nogil:
    """Give lane i the next trajectory that has to be flown, or leave it idle."""
    cdef const double* state
    cdef double t0
    cdef int inside
    while w.queue.taken < w.queue.count:
        w.index[i] = w.queue.taken
        w.queue.taken += 1
        place(w, i, w.index[i])
        state = w.queue.states + w.index[i] * w.stepper.program.size
        t0 = lane(w.start, i)
        inside = start_events(&w.watch, &w.stepper.program, i, t0, state)
        if inside < 0 and lane(w.duration, i) != 0.0:
            w.active |= 1u << i
            return
        if inside >= 0:
            record(&w.queue.log, w.index[i], inside, t0, state)
        finish(w, i, FINISHED if inside < 0 else IMPACTED, t0, state, 0.0)
    # An idle lane takes steps of zero length at the first start, which is likely to be an ordinary point.
    place(w, i, 0)
    set_lane(w.duration, i, 0.0)
    w.active &= ~(1u << i)


cdef inline double time_at(const Flights* w, int i, double h) noexcept nogil:
    return lane(w.start, i) + (lane(w.elapsed, i) + (lane(w.lost, i) + h))


cdef unsigned attend(Flights* w, int i, double h, bint healthy, bint arrived) noexcept nogil:
    """Log what lane i meets in its step of length h. Return 1 if its trajectory ends there."""
    cdef const Stepper* s = &w.stepper
    cdef Root found[MAX_EVENTS * TERMS]
    cdef double state[MOST_COMPONENTS]
    cdef const Event* event
    cdef double offset
    cdef int e, n
    if w.queue.dense or not healthy:
        state_within(s, i, 0.0, state)
        if not healthy:
            finish(w, i, SINGULAR, time_at(w, i, 0.0), state, 0.0)
            return 1
        record(&w.queue.log, w.index[i], -1, time_at(w, i, 0.0), state)

    for n in range(locate(&w.watch, s, i, time_at(w, i, 0.0), h, lane(w.steps, i) == 1.0, found)):
        e = found[n].event
        event = &w.watch.events[e]
        offset = found[n].fraction * h
        state_within(s, i, offset, state)
        if event.kind == PLANE:
            state[<int>event.target] = event.value
        record(&w.queue.log, w.index[i], e, time_at(w, i, offset), state)
        w.watch.seen[e][i] += 1
        if w.watch.seen[e][i] == event.stop_after:
            finish(w, i, IMPACTED if event.kind == IMPACT else STOPPED, time_at(w, i, offset), state, offset)
            return 1

    if not arrived and lane(w.steps, i) < w.queue.max_steps:
        return 0
    for n in range(s.program.size):
        state[n] = lane(s.program.series[n * STRIDE + AT_END], i)
    if arrived:
        finish(w, i, FINISHED, lane(w.start, i) + lane(w.duration, i), state, h)
    else:
        finish(w, i, OUT_OF_STEPS, time_at(w, i, h), state, h)
    return 1
