"""Fly a batch of trajectories of any equations by the Taylor method, one in each SIMD lane.

The equations and the events are a program: rows of plain numbers, which `traced/program.pxi` describes. As in
taylor.pyx, lanes never mix, so a result does not depend, to the bit, on what else is in the batch. Start at
`advance_many`.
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
    # A row costs as much to find as a short sum does to add up, so longer steps pay. This measures a quarter faster at
    # equal error; and a tenth with a transition matrix, whose longer sums weigh more.
    MORE_ORDERS = 4
    MORE_ORDERS_WITH_MATRIX = 2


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
    """One step in every lane of a bank whose series are expanded. It leaves the new values in the column AT_END."""
    cdef Stepper* s = &w.stepper
    cdef const Program* p = &s.program
    cdef vec natural, left, h, tried, shortest, total
    cdef unsigned arrived, healthy, attention, wrapped
    cdef unsigned ended = 0
    cdef int e, i

    if w.queue.stm != NULL:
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
    attention = arrived | ~healthy | ~less(w.steps, splat(w.queue.max_steps)) | screen(&w.watch, s, h, wrapped)
    attention = w.active if w.queue.dense else attention & w.active
    while attention:
        i = lowest_bit(attention)
        attention &= attention - 1
        ended |= attend(w, i, lane(h, i), healthy >> i & 1, arrived >> i & 1) << i

    if w.queue.stm != NULL:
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


cdef inline bint is_flying(const Flights* banks) noexcept nogil:
    return (banks[0].active or banks[BANKS - 1].active) and not banks[0].queue.log.failed


cdef void advance_many(Flights* banks) noexcept nogil:
    """Steps in every lane, after which the caller looks for an interrupt. Each begins from the column AT_END."""
    cdef const Program* p = &banks[0].stepper.program
    cdef int b, n
    for _ in range(1 + ROWS_BETWEEN_SIGNALS // (1 + p.values.count + p.tangents.count * p.size)):
        if not is_flying(banks):
            return
        for n in range(BANKS * p.series_count):
            p.series[n * COLUMNS] = p.series[n * COLUMNS + AT_END]
        expand(p, banks[0].stepper.degree)
        for b in range(BANKS):
            if banks[b].active:
                advance(&banks[b])


cdef int begin(Flights* banks, Queue* queue, const double* code, double tol) except -1 nogil:
    cdef Stepper* s
    cdef int b
    memset(banks, 0, BANKS * sizeof(Flights))
    queue.log.width = 3 + <int>code[0]
    for b in range(BANKS):
        s = &banks[b].stepper
        banks[b].queue = queue
        banks[b].watch.events = queue.events
        banks[b].watch.count = queue.event_count
        if b > 0 and queue.taken == queue.count:
            break
        open_program(&s.program, code, &banks[0].stepper.program if b else NULL)
        if queue.stm != NULL:
            open_tangents(&s.tangents, s.program.size)
        s.control = control_for(tol, MORE_ORDERS if queue.stm == NULL else MORE_ORDERS_WITH_MATRIX)
        s.degree = s.control.order - 1
        s.defect = max(DEFECT_ALLOWED * tol, SMALLEST_DEFECT)
        if queue.count:
            refill_lanes(&banks[b], (1u << LANES) - 1)
    return 0


cdef void release(Flights* banks) noexcept nogil:
    cdef int b
    for b in range(BANKS):
        free(banks[b].stepper.program.memory)
        free(banks[b].stepper.tangents.memory)


cdef void store_rates(const Program* p, double time, const double* state, double* rates) noexcept nogil:
    cdef const Row* row
    cdef int n
    evaluate_on_trial(p, time, state)
    for n in range(p.rates.count + p.positions.count):
        row = &p.rates.rows[n] if n < p.rates.count else &p.positions.rows[n - p.rates.count]
        rates[(row.out - p.series) // STRIDE] = lane(row.first[ON_TRIAL], 0)


cdef int fly_batch(Batch* batch) except -1 nogil:
    """As `fly`, for a kernel that does not hold the interpreter's lock. The program has no parameters."""
    cdef Queue queue
    cdef Flights banks[BANKS]
    cdef Py_ssize_t n
    memset(&queue, 0, sizeof(Queue))
    queue.max_steps = batch.max_steps
    queue.dense = batch.dense
    queue.count = batch.count
    queue.states = batch.states
    queue.t0 = Column(<char*>batch.t0, 8)
    queue.durations = Column(<char*>batch.durations, 8)
    queue.final = batch.final
    queue.time = batch.time
    queue.status = batch.status
    queue.stm = batch.stm
    queue.event_count = batch.event_count
    queue.events = batch.events
    try:
        begin(banks, &queue, batch.program, batch.tol)
        while is_flying(banks):
            advance_many(banks)
        for n in range(batch.count if batch.stm != NULL else 0):
            store_rates(&banks[0].stepper.program, batch.t0[n], batch.states + 6 * n, batch.rates + 6 * n)
    finally:
        release(banks)
    batch.log = queue.log
    return 0


batch_flyer = PyCapsule_New(<void*>fly_batch, NULL, NULL)


def fly(constants, ephemeris, events, double tol, double max_steps, bint dense, cancel, Py_ssize_t first,
        states, t0, duration, final, time, status, stm):
    """As `taylor.fly`. `constants` are a program with an output for each event, and rows of its parameters."""
    program, parameters = constants
    cdef const double* code = <double*>column(program, len(program), 8).first
    cdef Py_ssize_t size = <Py_ssize_t>code[0]
    cdef const int* cancelled = <int*>column(cancel, 1, sizeof(int)).first
    cdef Queue queue
    cdef Flights banks[BANKS]
    cdef int i
    if len(events) > MAX_EVENTS or size > MOST_COMPONENTS or ephemeris is not None:
        raise ValueError("the kernel was given too many events or components, or an ephemeris")
    memset(&queue, 0, sizeof(Queue))
    queue.max_steps = max_steps
    queue.dense = dense
    queue.count = len(states)
    queue.states = <double*>column(states, queue.count, 8 * size).first
    queue.parameters = column(parameters, queue.count, 8 * <Py_ssize_t>code[1])
    queue.t0 = column(t0, queue.count, 8)
    queue.durations = column(duration, queue.count, 8)
    queue.final = <double*>column(final, queue.count, 8 * size, True).first
    queue.time = <double*>column(time, queue.count, 8, True).first
    queue.status = <signed char*>column(status, queue.count, 1, True).first
    queue.stm = NULL if stm is None else <double*>column(stm, queue.count, 8 * size * size, True).first
    queue.event_count = len(events)
    queue.events = <Event*>column(events, queue.event_count, sizeof(Event)).first

    try:
        begin(banks, &queue, code, tol)
        while is_flying(banks) and not cancelled[0]:
            with nogil:
                advance_many(banks)
            PyErr_CheckSignals()
        if queue.log.failed:
            raise MemoryError("there is no memory left for the events and steps of these trajectories")
        hits = []
        for i in range(queue.event_count + dense):
            hits.append(hits_of(&queue.log, i if i < queue.event_count else -1, queue.count, first))
        return hits
    finally:
        free(queue.log.rows)
        release(banks)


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
                    set_lane(p.series[n * STRIDE], i, given[index * p.size + n])
                set_lane(p.time[0], i, entry(when, index))
                for n in range(p.parameter_count):
                    set_lane(p.time[(n + 1) * STRIDE], i, (<double*>(constants.first + index * constants.stride))[n])
            evaluate(&p, 0)
            for i in range(min(<Py_ssize_t>LANES, count - group * LANES)):
                for n in range(p.outputs.count):
                    found[(group * LANES + i) * p.outputs.count + n] = lane(p.outputs.rows[n].first[0], i)
        return result
    finally:
        free(p.memory)
