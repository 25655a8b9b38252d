# What happens to one lane at a time: logging its events and its steps, and handing back its result.

# Dense output has a node wherever the path has gone this share of its distance from the centre. That is about as many
# as there are Cartesian steps, so that a close pass is drawn smoothly and can be flown again from any of them.
cdef double NODE_SPACING = 0.3
# It has none within this many Hill radii, where a state from the origin has too few digits left.
cdef double NEAREST_NODE = 1e-7
cdef enum:
    MOST_NODES = 2000  # in one step; one that passes through a collision has about 300


cdef inline double time_at(const Bank* bank, int i, double since_step_began) noexcept nogil:
    return lane(bank.t0, i) + (lane(bank.elapsed, i) + (lane(bank.lost, i) + since_step_began))


cdef void finish(Flights* w, int i, int status, double time, const Ends* ends) noexcept nogil:
    cdef Py_ssize_t index = w.bank.index[i]
    write_out(w, index, ends, i)
    w.time[index] = time
    w.status[index] = status
    w.bank.active &= ~(1u << i)


cdef void stop_at_event(Flights* w, int i, const Event* event, double h, const Moment* moment) noexcept nogil:
    cdef Py_ssize_t index = w.bank.index[i]
    cdef Ends ends
    if w.stm != NULL:
        evaluate_in_form(&w.series, &w.field, splat(h), w.dim, True, &ends)
    finish(w, i, IMPACTED if event.kind == IMPACT else STOPPED, time_at(w.bank, i, moment.time),
           &ends if w.stm != NULL else w.bank.end)
    memcpy(w.final + index * 2 * w.dim, moment.state, 2 * w.dim * sizeof(double))


cdef void log_nodes(Flights* w, int i, double h) noexcept nogil:
    """For dense output: the start of lane i's step, and in a regularised form more nodes as far as h."""
    cdef const Series* s = &w.series
    cdef const Bank* bank = w.bank
    cdef Moment moment
    cdef double along = 0.0
    cdef double nearest, weight, gap
    cdef int axis
    read_state(bank.start, i, w.dim, moment.state)
    if s.form == CARTESIAN:
        record(&w.log, bank.index[i], -1, time_at(bank, i, 0.0), moment.state)
        return

    moment.time = 0.0
    moment.pace = lane(s.pace[0], i)
    nearest = NEAREST_NODE * w.zones.hill_radius[<int>lane(s.centre.is_secondary, i)]
    for _ in range(MOST_NODES):
        if moment.pace > nearest or (along == 0.0 and lane(bank.steps, i) == 1.0):
            record(&w.log, bank.index[i], -1, time_at(bank, i, moment.time), moment.state)
        # Since dt = r ds, the gap in s is the spacing over the speed. The circular speed is added, for a start at rest.
        weight = lane(s.centre.mass, i)
        for axis in range(w.dim):
            weight += moment.pace * moment.state[w.dim + axis] * moment.state[w.dim + axis]
        gap = NODE_SPACING * sqrt(max(moment.pace, nearest) / weight)
        along += gap
        if along + 0.5 * gap > fabs(h):
            return
        moment_at(s, &w.field, i, -1, copysign(along, h), w.dim, &moment)


cdef void attend(Flights* w, int i, double h, bint healthy, bint arrived) noexcept nogil:
    """Log what lane i meets in its step of length h, and free the lane if its trajectory ends there."""
    cdef Bank* bank = w.bank
    cdef Root found[MAX_EVENTS * TERMS]
    cdef Moment moment
    cdef const Event* event
    cdef int e, n
    cdef int count = 0
    if not healthy:
        finish(w, i, SINGULAR, time_at(bank, i, 0.0), bank.start)
        return

    if w.watch.count:
        count = locate(&w.watch, &w.series, &w.field, i, h, lane(bank.steps, i) == 1.0, w.dim, found)
    for n in range(count):
        e = found[n].event
        event = &w.watch.events[e]
        moment_at(&w.series, &w.field, i, -1, found[n].fraction * h, w.dim, &moment)
        if event.kind == PLANE:
            moment.state[<int>event.target % 3 + (w.dim if event.target >= 3 else 0)] = event.value
        record(&w.log, bank.index[i], e, time_at(bank, i, moment.time), moment.state)
        bank.tally.seen[e][i] += 1
        if bank.tally.seen[e][i] == event.stop_after:
            h *= found[n].fraction
            stop_at_event(w, i, event, h, &moment)
            break
    if w.dense:
        log_nodes(w, i, h)

    if not bank.active >> i & 1:
        return
    if arrived:
        finish(w, i, FINISHED, lane(bank.t0, i) + lane(bank.duration, i), bank.end)
    elif lane(bank.steps, i) >= w.max_steps:
        finish(w, i, OUT_OF_STEPS, time_at(bank, i, lane(bank.end.time, i)), bank.end)
