"""Fly a batch of trajectories of any equations by the Taylor method, one in each SIMD lane.

The equations and the events are a program: rows of plain numbers, which `traced/program.pxi` describes. As in
taylor.pyx, lanes never mix, so a result does not depend, to the bit, on what else is in the batch. Start at `advance`.
"""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport M_PI, ceil, copysign, log2

include "simd.pxi"
include "field.pxi"
include "batch.pxi"
include "order.pxi"
include "roots.pxi"
include "screening.pxi"
include "traced/program.pxi"
include "traced/expansion.pxi"
include "traced/tangents.pxi"
include "traced/step.pxi"
include "traced/events.pxi"
include "traced/lanes.pxi"

cdef enum:
    ROWS_BETWEEN_SIGNALS = 1000000  # some tens of milliseconds


cdef vec natural_step(Flights* w) noexcept nogil:
    """The longest that the series allow.

    A state at rest would allow any. In a model with bodies no step exceeds 2. Other equations may have any unit of
    time, so there a step may also be as long as the flight has been.
    """
    cdef Stepper* s = &w.stepper
    cdef vec exponent = exponent_for_motion(s)
    cdef vec longest = splat(2.0) if s.program.distances.count else vmax(splat(2.0), vabs(w.elapsed))
    cdef int e
    for e in range(w.watch.count):
        if w.watch.events[e].kind == CROSSING:
            exponent = vmin(exponent, exponent_for_event(s, s.program.outputs.rows[e].first))
    return vmin(longest, rough_exp2(vmax(splat(-1000.0), exponent)))


cdef unsigned settle_step(Flights* w, vec* h, unsigned lanes, unsigned* wrapped) noexcept nogil:
    """Reach the step's end, and halve the step of those lanes whose series fail there. Return the sound ones."""
    cdef Stepper* s = &w.stepper
    cdef unsigned sound = 0
    cdef unsigned failed
    cdef vec change
    cdef int e, i
    for _ in range(MOST_HALVINGS):
        reach_end(s, h[0], w.start + (w.elapsed + (w.lost + h[0])))
        sound = sound_lanes(s, h[0]) | wrapped[0]
        for e in range(w.watch.count):
            change = s.program.outputs.rows[e].first[AT_END] - w.watch.before[e]
            sound &= less(vabs(change), splat(INFINITY))
        failed = lanes & ~sound
        if not failed:
            break
        wrapped[0] &= ~failed
        for i in range(LANES):
            if failed >> i & 1:
                set_lane(h[0], i, 0.5 * lane(h[0], i))
    return sound


cdef void advance(Flights* w) noexcept nogil:
    """One step in every lane. It begins from the values in the column AT_END, and leaves the new ones there."""
    cdef Stepper* s = &w.stepper
    cdef const Program* p = &s.program
    cdef vec natural, left, h, tried, shortest, total
    cdef unsigned arrived, healthy, attention, wrapped
    cdef unsigned ended = 0
    cdef int e, i, n

    for n in range(p.series_count):
        p.series[n * COLUMNS] = p.series[n * COLUMNS + AT_END]
    expand(p, s.degree)
    if w.stm != NULL:
        expand_tangents(p, &s.tangents, s.degree)
    natural = natural_step(w)
    shortest = SHORTEST_STEP * (splat(1.0) if p.distances.count else vmin(splat(1.0), vabs(w.duration)))
    healthy = less(shortest, natural)
    left = (w.duration - w.elapsed) - w.lost
    h = with_sign(vmin(natural, vabs(left)), w.duration)
    wrapped = stop_at_wraps(s, &h)
    tried = vabs(h)
    healthy &= settle_step(w, &h, w.active & healthy, &wrapped)
    healthy &= ~less(vabs(h), vmin(tried, shortest))
    arrived = ~less(vabs(h), vabs(left))

    w.steps += 1.0
    attention = arrived | ~healthy | ~less(w.steps, splat(w.max_steps)) | screen(&w.watch, s, h, wrapped)
    attention = w.active if w.dense else attention & w.active
    while attention:
        i = lowest_bit(attention)
        attention &= attention - 1
        ended |= attend(w, i, lane(h, i), healthy >> i & 1, arrived >> i & 1) << i

    if w.stm != NULL:
        advance_tangents(&s.tangents, p.size, h, s.degree)
    total = w.elapsed + h
    w.lost += h - (total - w.elapsed)
    w.elapsed = total
    for e in range(w.watch.count):
        w.watch.before[e] = p.outputs.rows[e].first[AT_END] - level_of(&w.watch.events[e])
    if ended:
        refill_lanes(w, ended)


cdef void refill_lanes(Flights* w, unsigned lanes) noexcept nogil:
    while lanes:
        refill(w, lowest_bit(lanes))
        lanes &= lanes - 1
    evaluate(&w.stepper.program, AT_END)


cdef void advance_many(Flights* w) noexcept nogil:
    """After these steps the caller looks for an interrupt."""
    cdef const Program* p = &w.stepper.program
    for _ in range(1 + ROWS_BETWEEN_SIGNALS // (1 + p.values.count + p.tangents.count * p.size)):
        if not w.active or w.log.failed:
            return
        advance(w)


cdef int begin(Flights* w, const double* code, double tol) except -1 nogil:
    """Once the batch and the events are in place."""
    cdef Stepper* s = &w.stepper
    open_program(&s.program, code)
    if w.stm != NULL:
        open_tangents(&s.tangents, s.program.size)
    s.control = control_for(tol)
    s.degree = s.control.order - 1
    s.defect = max(DEFECT_ALLOWED * tol, SMALLEST_DEFECT)
    w.log.width = 3 + s.program.size
    if w.count:
        refill_lanes(w, (1u << LANES) - 1)
    return 0


cdef void release(Flights* w) noexcept nogil:
    free(w.stepper.program.memory)
    free(w.stepper.tangents.memory)


cdef int fly_batch(Batch* batch) except -1 nogil:
    """As `fly`, for a kernel that does not hold the interpreter's lock. The program has no parameters."""
    cdef Flights w
    memset(&w, 0, sizeof(Flights))
    w.max_steps = batch.max_steps
    w.dense = batch.dense
    w.count = batch.count
    w.states = batch.states
    w.t0 = Column(<char*>batch.t0, 8)
    w.durations = Column(<char*>batch.durations, 8)
    w.final = batch.final
    w.time = batch.time
    w.status = batch.status
    w.stm = batch.stm
    w.watch.count = batch.event_count
    w.watch.events = batch.events
    try:
        begin(&w, batch.program, batch.tol)
        while w.active and not w.log.failed:
            advance_many(&w)
    finally:
        release(&w)
    batch.log = w.log
    return 0


batch_flyer = PyCapsule_New(<void*>fly_batch, NULL, NULL)


def fly(constants, ephemeris, events, double tol, double max_steps, bint dense, cancel, Py_ssize_t first,
        states, t0, duration, final, time, status, stm):
    """As `taylor.fly`. `constants` are a program with an output for each event, and rows of its parameters."""
    program, parameters = constants
    cdef const double* code = <double*>column(program, len(program), 8).first
    cdef Py_ssize_t size = <Py_ssize_t>code[0]
    cdef const int* cancelled = <int*>column(cancel, 1, sizeof(int)).first
    cdef Flights w
    cdef int i
    if len(events) > MAX_EVENTS or size > MOST_COMPONENTS or ephemeris is not None:
        raise ValueError("the kernel was given too many events or components, or an ephemeris")
    memset(&w, 0, sizeof(Flights))
    w.max_steps = max_steps
    w.dense = dense
    w.count = len(states)
    w.states = <double*>column(states, w.count, 8 * size).first
    w.parameters = column(parameters, w.count, 8 * <Py_ssize_t>code[1])
    w.t0 = column(t0, w.count, 8)
    w.durations = column(duration, w.count, 8)
    w.final = <double*>column(final, w.count, 8 * size, True).first
    w.time = <double*>column(time, w.count, 8, True).first
    w.status = <signed char*>column(status, w.count, 1, True).first
    w.stm = NULL if stm is None else <double*>column(stm, w.count, 8 * size * size, True).first
    w.watch.count = len(events)
    w.watch.events = <Event*>column(events, w.watch.count, sizeof(Event)).first

    try:
        begin(&w, code, tol)
        while w.active and not cancelled[0] and not w.log.failed:
            with nogil:
                advance_many(&w)
            PyErr_CheckSignals()
        if w.log.failed:
            raise MemoryError("there is no memory left for the events and steps of these trajectories")
        hits = []
        for i in range(w.watch.count + dense):
            hits.append(hits_of(&w.log, i if i < w.watch.count else -1, w.count, first))
        return hits
    finally:
        free(w.log.rows)
        release(&w)


def outputs(program, parameters, states, times):
    """Those of a program at each state, as rows. One row of parameters, or one time, serves for all."""
    cdef const double* code = <double*>column(program, len(program), 8).first
    cdef Py_ssize_t count = len(states)
    cdef const double* given = <double*>column(states, count, 8 * <Py_ssize_t>code[0]).first
    cdef Column constants = column(parameters, count, 8 * <Py_ssize_t>code[1])
    cdef Column when = column(times, count, 8)
    cdef Program p
    cdef double* found
    cdef Py_ssize_t group, index
    cdef int i, n
    open_program(&p, code)
    try:
        result = np.empty((count, p.outputs.count))
        found = <double*>column(result, count, 8 * p.outputs.count, True).first
        for group in range((count + LANES - 1) // LANES):
            for i in range(LANES):
                index = min(group * LANES + i, count - 1)
                for n in range(p.size):
                    set_lane(p.series[n * COLUMNS], i, given[index * p.size + n])
                set_lane(p.time[0], i, entry(when, index))
                for n in range(p.parameter_count):
                    set_lane(p.time[(n + 1) * COLUMNS], i, (<double*>(constants.first + index * constants.stride))[n])
            evaluate(&p, 0)
            for i in range(min(<Py_ssize_t>LANES, count - group * LANES)):
                for n in range(p.outputs.count):
                    found[(group * LANES + i) * p.outputs.count + n] = lane(p.outputs.rows[n].first[0], i)
        return result
    finally:
        free(p.memory)
