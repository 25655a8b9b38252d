# What all steppers share: a batch's arrays, the table of events, the log of what was met, an ephemeris's segments.

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

cdef enum:
    MAX_EVENTS = 16
    # Kinds, as in events.py.
    PLANE = 0
    SPHERE = 1
    APSIS = 2
    IMPACT = 3
    CROSSING = 4

# In the order of `events._row`.
cdef struct Event:
    double kind
    double target      # a component of the spatial state for a plane, an output for a crossing, otherwise a body
    double value       # the plane's coordinate, the sphere's radius, or the farthest apsis that counts
    double direction
    double stop_after  # 0 for never

# A time this close to the end of a record already belongs to the next.
cdef double SLACK = 1e-9

cdef struct Segment:
    double start    # of record 0, which holds the epoch, whether it is in the window or not
    double length   # of one record
    double first
    double last
    double terms
    double offset   # where record 0 would be
    double since    # it counts from this time
    double until    # to this one

cdef enum:
    # As in `Status`.
    FINISHED = 0
    STOPPED = 1
    IMPACTED = 2
    OUT_OF_STEPS = 3
    SINGULAR = 4

# Steps this short occur within about 1e-8 Hill radii of a point mass, where the energy has no digits left.
cdef double SHORTEST_STEP = 1e-13
# A start this close to an event's surface, relative to the rounding of its function, is on the surface.
cdef double ON_SURFACE = 4e-15

cdef struct Log:
    double* rows
    Py_ssize_t count
    Py_ssize_t capacity
    int width
    bint failed

cdef struct Column:
    char* first
    Py_ssize_t stride

# What another kernel hands to `fly_batch` of taylor.pyx. States have six components.
cdef struct Batch:
    const Field* field
    const double* window  # of an ephemeris that replaces the field, or NULL
    const double* program  # for interpreter.pyx, in place of both
    const Event* events
    int event_count
    double tol
    double max_steps
    bint dense
    Py_ssize_t count
    const double* states
    const double* t0
    const double* durations
    double* final
    double* time
    signed char* status
    double* stm           # or NULL
    double* rates         # at the starts, which interpreter.pyx gives with the matrices
    Log log               # whose rows the caller frees

ctypedef int (*BatchFlyer)(Batch* batch) except -1 nogil


cdef inline double entry(Column column, Py_ssize_t index) noexcept nogil:
    return (<const double*>(column.first + index * column.stride))[0]


cdef void record(Log* log, Py_ssize_t index, int event, double time, const double* state) noexcept nogil:
    cdef double* rows
    if log.count == log.capacity:
        rows = <double*>realloc(log.rows, (2 * log.capacity + 256) * log.width * sizeof(double))
        if rows == NULL:
            log.failed = True
            return
        log.rows = rows
        log.capacity = 2 * log.capacity + 256
    rows = log.rows + log.count * log.width
    rows[0] = index
    rows[1] = event
    rows[2] = time
    memcpy(rows + 3, state, (log.width - 3) * sizeof(double))
    log.count += 1


cdef Column column(array, Py_ssize_t count, Py_ssize_t size, bint fill=False) except *:
    """Where `count` items of `size` bytes lie in an array. One item stands for all, unless it is to be filled.

    Memoryviews would cost a short flight more than its integration.
    """
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if fill else 0))
    cdef Column found = Column(<char*>view.buf, size if view.len == count * size else 0)
    cdef bint fits = view.len == count * size or (view.len == size and not fill)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("the kernel was given an array of the wrong size")
    return found


cdef tuple hits_of(const Log* logged, int event, Py_ssize_t count, Py_ssize_t first):
    """The log's rows of one event by trajectory: a counting sort, which keeps the order flown."""
    cdef Py_ssize_t* places = <Py_ssize_t*>calloc(count + 1, sizeof(Py_ssize_t))
    cdef int size = logged.width - 3
    cdef const double* row
    cdef Py_ssize_t n, place, total
    if places == NULL:
        raise MemoryError
    try:
        for n in range(logged.count):
            row = logged.rows + n * logged.width
            places[<Py_ssize_t>row[0] + 1] += row[1] == event
        for n in range(count):
            places[n + 1] += places[n]
        total = places[count]
        hits = np.empty(total), np.empty((total, size)), np.empty(total, np.int64)
        times = <double*>column(hits[0], total, 8, True).first
        states = <double*>column(hits[1], total, 8 * size, True).first
        index = <int64_t*>column(hits[2], total, 8, True).first
        for n in range(logged.count):
            row = logged.rows + n * logged.width
            if row[1] == event:
                place = places[<Py_ssize_t>row[0]]
                places[<Py_ssize_t>row[0]] += 1
                times[place] = row[2]
                index[place] = first + <Py_ssize_t>row[0]
                memcpy(states + place * size, row + 3, 8 * size)
        return hits
    finally:
        free(places)
