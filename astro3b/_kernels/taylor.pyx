"""Fly a batch of trajectories by the Taylor method, one in each SIMD lane.

A lane has its own step and takes the next trajectory as soon as its own ends. Lanes never mix, so a
result does not depend, to the bit, on what else is in the batch.
"""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport ceil, cos, floor, log, log2, sin

include "simd.pxi"
include "field.pxi"
include "batch.pxi"
include "chebyshev.pxi"
include "order.pxi"
include "series.pxi"
include "elliptic.pxi"
include "tangents.pxi"
include "ephemeris.pxi"
include "step.pxi"
include "roots.pxi"
include "screening.pxi"
include "events.pxi"
include "lanes.pxi"

lanes = LANES


cdef inline void expand(Flights* w, int dim, bint perturbed) noexcept nogil:
    expand_motion(&w.series, &w.field, w.start + w.elapsed, w.control.order, dim, perturbed)


# One copy of each unrolled expansion serves the loops with and without tangent vectors.
cdef void expand_planar(Flights* w) noexcept nogil:
    expand(w, 2, False)


cdef void expand_planar_perturbed(Flights* w) noexcept nogil:
    expand(w, 2, True)


cdef void expand_spatial(Flights* w) noexcept nogil:
    expand(w, 3, False)


cdef void expand_spatial_perturbed(Flights* w) noexcept nogil:
    expand(w, 3, True)


cdef void expand_elliptic(Flights* w) noexcept nogil:
    if w.dim == 2:
        expand_pulsating(&w.series, &w.field, w.start + w.elapsed, w.control.order, 2)
    else:
        expand_pulsating(&w.series, &w.field, w.start + w.elapsed, w.control.order, 3)


cdef inline void advance(Flights* w, int dim, bint perturbed, bint tangent, bint dated) noexcept nogil:
    """One step in every lane."""
    cdef Series* s = &w.series
    cdef int order = w.control.order
    cdef vec natural, left, h, total, check
    cdef unsigned arrived, healthy, attention
    cdef unsigned ended = 0
    cdef int e, i

    if dated:
        left = expand_in_ephemeris(&w.ephemeris, s, w.start + w.elapsed, with_sign(splat(1.0), w.duration), order)
        if tangent:
            tangents_in_ephemeris(&w.ephemeris, s, order)
        natural = vmin(left, step_length(s, &w.control, nearest_third_body(&w.ephemeris, s), dim, tangent))
    else:
        if s.pulsates:
            expand_elliptic(w)
        elif dim == 2:
            (expand_planar_perturbed if perturbed else expand_planar)(w)
        else:
            (expand_spatial_perturbed if perturbed else expand_spatial)(w)
        if tangent:
            expand_tangents(s, &w.field, order, dim, perturbed)
        natural = step_length(s, &w.control, nearest_body(s, dim, perturbed), dim, tangent)
    left = (w.duration - w.elapsed) - w.lost
    arrived = ~less(natural, vabs(left))
    h = with_sign(vmin(natural, vabs(left)), w.duration)
    evaluate(s, &w.field, h, order, dim, tangent, &w.ends)

    check = vabs(w.ends.r[0][1]) + vabs(w.ends.r[1][1])
    healthy = less(splat(SHORTEST_STEP), natural) & less(check, splat(1e300))
    w.steps += 1.0
    attention = arrived | ~healthy | ~less(w.steps, splat(w.max_steps))
    if w.watch.count:
        if not dated:
            two_squares(s, &w.field, order - 1, dim, perturbed)
        if s.pulsates:
            make_squares_true(s, &w.field, w.start + w.elapsed + h, order)
        attention |= screen(&w.watch, s, &w.ends, h, order, dim)
    attention = w.active if w.dense else attention & w.active
    while attention:
        i = lowest_bit(attention)
        attention &= attention - 1
        ended |= attend(w, i, lane(h, i), healthy >> i & 1, arrived >> i & 1) << i

    accept(s, &w.ends, dim, tangent)
    total = w.elapsed + h
    w.lost += h - (total - w.elapsed)
    w.elapsed = total
    for e in range(w.watch.count):
        w.watch.before[e] = w.watch.after[e]
    while ended:
        refill(w, lowest_bit(ended))
        ended &= ended - 1


cdef inline void advance_many(Flights* w, int dim, bint perturbed, bint tangent, bint dated) noexcept nogil:
    """Some tens of milliseconds of steps, after which the caller looks for an interrupt."""
    for _ in range(2000 if dated else 20000):
        if not w.active or w.log.failed:
            return
        advance(w, dim, perturbed, tangent, dated)


cdef inline void advance_in(Flights* w, int dim) noexcept nogil:
    if w.field.mass[PERTURBER] != 0.0 and w.stm != NULL:
        advance_many(w, dim, True, True, False)
    elif w.field.mass[PERTURBER] != 0.0:
        advance_many(w, dim, True, False, False)
    elif w.stm != NULL:
        advance_many(w, dim, False, True, False)
    else:
        advance_many(w, dim, False, False, False)


cdef void advance_any(Flights* w) noexcept nogil:
    if w.ephemeris.bodies:
        advance_many(w, 3, False, w.stm != NULL, True)
    elif w.dim == 2:
        advance_in(w, 2)
    else:
        advance_in(w, 3)


cdef int fly_batch(Batch* batch) except -1 nogil:
    """As `fly`, for a kernel that does not hold the interpreter's lock."""
    cdef Flights w
    cdef int i
    memset(&w, 0, <char*>&w.series - <char*>&w)
    w.field = batch.field[0]
    w.series.pulsates = w.field.eccentricity != 0.0
    w.control = control_for(batch.tol)
    w.max_steps = batch.max_steps
    w.dense = batch.dense
    w.dim = 3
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
    find_twins(&w.watch)
    w.log.width = 9

    if batch.window != NULL:
        open_ephemeris(&w.ephemeris, &w.series, batch.window)
    for i in range(LANES):
        refill(&w, i)
    while w.active and not w.log.failed:
        advance_any(&w)
    free(w.ephemeris.memory)
    batch.log = w.log
    return 0


batch_flyer = PyCapsule_New(<void*>fly_batch, NULL, NULL)


def fly(constants, ephemeris, events, double tol, double max_steps, bint dense, cancel, Py_ssize_t first,
        states, t0, duration, final, time, status, stm):
    """Fill `final`, `time`, `status` and `stm` (which may be None). All arrays are contiguous.

    `ephemeris` is None, or the window of an ephemeris that replaces the field in `constants`.
    Return (times, states, index) for each event and, with `dense`, for the starts of the steps.
    Trajectories are numbered from `first`. Setting `cancel[0]` abandons the work.
    """
    cdef Flights w
    # Before Cython 3.3, the conversion of an object to `int` is recursive, and so cannot be forced inline.
    cdef int size = <Py_ssize_t>states.shape[1]
    cdef const int* cancelled = <int*>column(cancel, 1, sizeof(int)).first
    cdef int i
    if len(events) > MAX_EVENTS or size not in (4, 6) or (ephemeris is not None and size != 6):
        raise ValueError("the kernel was given too many events or malformed states")
    memset(&w, 0, <char*>&w.series - <char*>&w)  # a series is written before it is read
    cdef size_t given = min(8 * <size_t>len(constants), sizeof(Field))  # an eccentricity of 0 is left out
    memcpy(&w.field, column(constants, 1, given).first, given)
    w.series.pulsates = w.field.eccentricity != 0.0
    w.control = control_for(tol)
    w.max_steps = max_steps
    w.dense = dense
    w.dim = size // 2
    w.count = len(states)
    w.states = <double*>column(states, w.count, 8 * size).first
    w.t0 = column(t0, w.count, 8)
    w.durations = column(duration, w.count, 8)
    w.final = <double*>column(final, w.count, 8 * size, True).first
    w.time = <double*>column(time, w.count, 8, True).first
    w.status = <signed char*>column(status, w.count, 1, True).first
    w.stm = NULL if stm is None else <double*>column(stm, w.count, 8 * size * size, True).first
    w.watch.count = len(events)
    w.watch.events = <Event*>column(events, w.watch.count, sizeof(Event)).first
    find_twins(&w.watch)
    w.log.width = 3 + size

    try:
        if ephemeris is not None:
            open_ephemeris(&w.ephemeris, &w.series, <double*>column(ephemeris, len(ephemeris), 8).first)
        for i in range(LANES):
            refill(&w, i)
        while w.active and not cancelled[0] and not w.log.failed:
            with nogil:
                advance_any(&w)
            PyErr_CheckSignals()
        if w.log.failed:
            raise MemoryError("there is no memory left for the events and steps of these trajectories")
        hits = []
        for i in range(w.watch.count + dense):
            hits.append(hits_of(&w.log, i if i < w.watch.count else -1, w.count, first))
        return hits
    finally:
        free(w.log.rows)
        free(w.ephemeris.memory)
