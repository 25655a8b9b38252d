# Flying inertial states: each in its own system's frame and units, in one batch for each system.

cdef enum:
    MOST_STEPS = 3000  # of one segment; a tenth of this is usual for the longest
    # At the tolerance ROUGH_TOL or above, a segment is a guess's. One that takes more grazes the centre of a body.
    MOST_ROUGH_STEPS = 100
    NO_BODY = -1

cdef double ROUGH_TOL = 1e-6

cdef struct Flight:
    double state[6]
    double time
    double duration
    int64_t system
    double end[6]          # NaN if the flight fails
    double jacobian[7][6]  # the end's derivatives by the six components, and by the first time with the last held

cdef struct TrackPoint:
    double time
    double state[6]
    int64_t periapsis_of  # a central body, or NO_BODY for a mere step

cdef struct Track:
    TrackPoint* points  # which its owner frees
    Py_ssize_t count

flight_dtype = np.dtype([("state", float, 6), ("time", float), ("duration", float), ("system", np.int64),
                         ("end", float, 6), ("jacobian", float, (7, 6))])
track_dtype = np.dtype([("time", float), ("state", float, 6), ("periapsis_of", np.int64)])


cdef object array_of(const void* items, Py_ssize_t count, dtype):
    """A copy."""
    array = np.empty(count, dtype)
    memcpy(column(array, count, dtype.itemsize, True).first, items, array.nbytes)
    return array


cdef bint can_be_flown(const Tables* tables, const Flight* flight) noexcept nogil:
    """A chart gives NaN beyond its range, and an ephemeris's window ends."""
    cdef double end_time = flight.time + flight.duration
    if not isfinite(dot(flight.state, flight.state, 6) + end_time):
        return False
    return tables.since <= min(flight.time, end_time) and max(flight.time, end_time) <= tables.until


cdef Flight** gather(const Tables* tables, Py_ssize_t number, Flight* flights, Py_ssize_t count, double tol,
                     Batch* batch) except NULL nogil:
    """Make a batch of those that belong to one system. Return them, in memory that also holds the batch's arrays."""
    cdef const System* system = &tables.systems[number]
    cdef Flight** members = <Flight**>allocate(count, (1 + 6 + 1 + 1 + 6 + 1 + 36 + 6 + 1) * sizeof(double))
    cdef double* states = <double*>(members + count)
    cdef double* t0 = states + 6 * count
    cdef double* durations = t0 + count
    cdef double axes[9]
    cdef Py_ssize_t i
    cdef Py_ssize_t n = 0
    for i in range(count):
        if flights[i].system != number or not can_be_flown(tables, &flights[i]):
            continue
        members[n] = &flights[i]
        t0[n] = (flights[i].time - system.epoch) / system.time
        durations[n] = flights[i].duration / system.time
        if tables.window != NULL:
            memcpy(states + 6 * n, flights[i].state, 6 * sizeof(double))
        else:
            axes_of_system(system, flights[i].time, axes)
            offset_from_inertial(system, axes, flights[i].state, states + 6 * n)
            add_multiple(states + 6 * n, 1.0, system.origin, 3)
        n += 1

    memset(batch, 0, sizeof(Batch))
    batch.field = &system.field
    batch.window = tables.window
    batch.tol = tol
    batch.max_steps = MOST_STEPS
    batch.count = n
    batch.states = states
    batch.t0 = t0
    batch.durations = durations
    batch.final = durations + count
    batch.time = batch.final + 6 * count
    batch.stm = batch.time + count
    batch.rates = batch.stm + 36 * count
    batch.status = <signed char*>(batch.rates + 6 * count)
    return members


cdef int fly_gathered(const Tables* tables, Py_ssize_t number, Use use, Batch* batch) except -1 nogil:
    batch.program = tables.programs[number][<int>use] if number < MOST_SYSTEMS else NULL
    return tables.fly_batch(batch) if batch.program == NULL else tables.interpret_batch(batch)


cdef int fly(const Tables* tables, Flight* flights, Py_ssize_t count, double tol, bint with_jacobian) except -1 nogil:
    cdef Batch batch
    cdef Flight** members
    cdef Py_ssize_t i, number
    cdef int axis
    for i in range(count):
        for axis in range(6):
            flights[i].end[axis] = NAN
    if tables.own_flights != NULL:
        return fly_in_python(tables, flights, count, tol, with_jacobian)

    for number in range(tables.system_count):
        members = gather(tables, number, flights, count, tol, &batch)
        if not with_jacobian:
            batch.stm = NULL
        elif tol >= ROUGH_TOL:
            batch.max_steps = MOST_ROUGH_STEPS
        fly_gathered(tables, number, ENDS_AND_MATRICES if with_jacobian else ENDS, &batch)
        for i in range(batch.count):
            if batch.status[i] != FINISHED:
                continue
            if tables.window != NULL:
                hand_back_dated(tables.window, &batch, i, members[i])
            else:
                hand_back_rotating(&tables.systems[number], &batch, i, members[i])
        free(members)
    return 0


cdef void hand_back_rotating(const System* system, const Batch* batch, Py_ssize_t i, Flight* flight) noexcept nogil:
    cdef double first_axes[9]
    cdef double last_axes[9]
    cdef double unit[6]
    cdef double change[6]
    cdef double carried[6]
    cdef int j, k
    axes_of_system(system, flight.time + flight.duration, last_axes)
    to_inertial(system, last_axes, batch.final + 6 * i, flight.end)
    if batch.stm == NULL:
        return

    axes_of_system(system, flight.time, first_axes)
    for j in range(7):
        if j < 6:
            memset(unit, 0, sizeof(unit))
            unit[j] = 1.0
            offset_from_inertial(system, first_axes, unit, change)
        else:
            change_of_a_later_start(system, batch, i, change)
        for k in range(6):
            carried[k] = dot(batch.stm + 36 * i + 6 * k, change, 6)
        offset_to_inertial(system, last_axes, carried, flight.jacobian[j])


cdef void change_of_a_later_start(const System* system, const Batch* batch, Py_ssize_t index,
                                  double* change) noexcept nogil:
    """To start later from the same state is to start now from one that is farther back along the path.

    A state that is fixed in the inertial frame also moves backward on the turning axes.
    """
    cdef const double* state = batch.states + 6 * index
    cdef double coriolis = 0.0  # which a program's rates include
    cdef int i
    if batch.program == NULL:
        coriolis = 2.0
        memcpy(change, state + 3, 3 * sizeof(double))
        potential(&system.field, state, 3, batch.t0[index], change + 3)
    else:
        memcpy(change, batch.rates + 6 * index, 6 * sizeof(double))
    change[0] -= system.rate * (state[1] - system.origin[1])
    change[1] += system.rate * (state[0] - system.origin[0])
    change[3] += (coriolis - system.rate) * state[4]
    change[4] -= (coriolis - system.rate) * state[3]
    for i in range(6):
        change[i] /= -system.time


cdef void hand_back_dated(const double* window, const Batch* batch, Py_ssize_t i, Flight* flight) noexcept nogil:
    cdef double rates[6]
    cdef double body[9]
    cdef int b, j, k
    memcpy(flight.end, batch.final + 6 * i, 6 * sizeof(double))
    if batch.stm == NULL:
        return

    # The equations of ephemeris.pxi, at the start.
    memset(rates, 0, sizeof(rates))
    memcpy(rates, flight.state + 3, 3 * sizeof(double))
    for b in range(<int>window[0]):
        body_motion(window, b, flight.time, body)
        if b > 0:
            add_multiple(rates + 3, -window[2 + b] / norm(body) ** 3, body, 3)
        add_multiple(body, -1.0, flight.state, 3)
        add_multiple(rates + 3, window[2 + b] / norm(body) ** 3, body, 3)
    for k in range(6):
        for j in range(6):
            flight.jacobian[j][k] = batch.stm[36 * i + 6 * k + j]
        flight.jacobian[6][k] = -dot(batch.stm + 36 * i + 6 * k, rates, 6)


cdef int fly_in_python(const Tables* tables, Flight* flights, Py_ssize_t count, double tol,
                       bint with_jacobian) except -1 with gil:
    cdef Py_ssize_t i
    for i in range(count):
        if not can_be_flown(tables, &flights[i]):
            return 0
    given = array_of(flights, count, flight_dtype)
    (<object>tables.own_flights).fly(given, tol, with_jacobian)
    memcpy(flights, column(given, count, sizeof(Flight)).first, count * sizeof(Flight))
    return 0


cdef int follow(const Tables* tables, Flight* flights, Py_ssize_t count, double tol, Track* track) except -1 nogil:
    """Fill an empty track with the integrator's steps along those flights, and the periapses, in order of time."""
    cdef Batch batch
    cdef const System* system
    cdef Flight** members
    cdef Py_ssize_t number
    if tables.own_flights != NULL:
        follow_in_python(tables, flights, count, tol, track)
    for number in range(tables.system_count if tables.own_flights == NULL else 0):
        system = &tables.systems[number]
        members = gather(tables, number, flights, count, tol, &batch)
        batch.stm = NULL
        batch.dense = True
        batch.events = &system.periapses[0]
        batch.event_count = system.event_count
        batch.max_steps = 10 * MOST_STEPS  # the arcs of a guess are longer than segments
        try:
            fly_gathered(tables, number, STEPS_AND_PERIAPSES, &batch)
            add_to_track(tables, system, &batch.log, track)
        finally:
            free(batch.log.rows)
            free(members)
    qsort(track.points, track.count, sizeof(TrackPoint), by_time)
    return 0


cdef int add_to_track(const Tables* tables, const System* system, const Log* logged, Track* track) except -1 nogil:
    cdef TrackPoint* points = <TrackPoint*>realloc(track.points, (track.count + logged.count + 1) * sizeof(TrackPoint))
    cdef TrackPoint* point
    cdef const double* row
    cdef double axes[9]
    cdef Py_ssize_t i
    if points != NULL:
        track.points = points
    if points == NULL or logged.failed:
        with gil:
            raise MemoryError
    for i in range(logged.count):
        row = logged.rows + i * logged.width
        point = &points[track.count + i]
        point.time = system.epoch + row[2] * system.time
        point.periapsis_of = NO_BODY if row[1] < 0 else system.periapsis_of[<int>row[1]]
        if tables.window != NULL:
            memcpy(point.state, row + 3, 6 * sizeof(double))
        else:
            axes_of_system(system, point.time, axes)
            to_inertial(system, axes, row + 3, point.state)
    track.count += logged.count
    return 0


cdef int follow_in_python(const Tables* tables, Flight* flights, Py_ssize_t count, double tol,
                          Track* track) except -1 with gil:
    found = (<object>tables.own_flights).follow(array_of(flights, count, flight_dtype), tol)
    track.points = <TrackPoint*>allocate(len(found), sizeof(TrackPoint))
    track.count = len(found)
    memcpy(track.points, column(found, track.count, sizeof(TrackPoint)).first, track.count * sizeof(TrackPoint))
    return 0


cdef int by_time(const void* first, const void* second) noexcept nogil:
    """For `qsort`, of anything that begins with its time."""
    cdef double apart = (<const double*>first)[0] - (<const double*>second)[0]
    return (apart > 0.0) - (apart < 0.0)
