"""Fly a batch of trajectories by the Taylor method, one in each SIMD lane.

A lane has its own step and takes the next trajectory as soon as its own ends. Lanes never mix, so a
result does not depend, to the bit, on what else is in the batch. Near a body the equations are regularised, as
regularised/forms.pxi tells. advance.pxi takes one step.
"""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, ceil, copysign, cos, floor, log, log2, sin, sqrt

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
include "regularised/centre.pxi"
include "regularised/products.pxi"
include "regularised/sundman.pxi"
include "regularised/sundman_tangents.pxi"
include "regularised/spinors.pxi"
include "regularised/levi_civita.pxi"
include "regularised/kustaanheimo_stiefel.pxi"
include "regularised/forms.pxi"
include "regularised/watching.pxi"
include "moments.pxi"
include "screening.pxi"
include "events.pxi"
include "banks.pxi"
include "lanes.pxi"
include "advance.pxi"

lanes = LANES


cdef int fly_batch(Batch* batch) except -1 nogil:
    """As `fly`, for a kernel that does not hold the interpreter's lock."""
    cdef Flights w
    memset(&w, 0, <char*>&w.zones - <char*>&w)
    w.field = batch.field[0]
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
    w.log.width = 9

    if batch.window != NULL:
        open_ephemeris(&w.ephemeris, &w.series, batch.window)
    open_banks(&w, batch.tol)
    while w.bank.active and not w.log.failed:
        advance_many(&w)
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
    memset(&w, 0, <char*>&w.zones - <char*>&w)
    cdef size_t given = min(8 * <size_t>len(constants), sizeof(Field))  # an eccentricity of 0 is left out
    memcpy(&w.field, column(constants, 1, given).first, given)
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
    w.log.width = 3 + size

    try:
        if ephemeris is not None:
            open_ephemeris(&w.ephemeris, &w.series, <double*>column(ephemeris, len(ephemeris), 8).first)
        open_banks(&w, tol)
        while w.bank.active and not cancelled[0] and not w.log.failed:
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
        free(w.ephemeris.memory)
