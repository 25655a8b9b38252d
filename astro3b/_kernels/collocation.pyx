"""Fly a batch on real dates under harmonics, sunlight and a user's force, which suit Taylor series badly.

Trajectories are flown one after another, and the lanes hold the nodes of one step. Start at `take_step`.
"""

from libc.math cimport M_PI, NAN, acos, copysign, floor, isnan, sqrt

include "simd.pxi"
include "field.pxi"
include "batch.pxi"
include "traced/program.pxi"
include "harmonics.pxi"
include "forces.pxi"
include "picard.pxi"
include "crossings.pxi"

cdef enum:
    RUNNING = -1
    STEPS_BETWEEN_SIGNALS = 50

# A step covers at most this many radians of an orbit about any body, within which Picard's iteration is quick.
cdef double LONGEST_ARC = 1.2
# A step's end nodes lie on the switch times themselves, where it is unclear to which side a user's force belongs. So
# the force is asked this far inside, relative to the time: a microsecond, and far more than a user's own rounding.
cdef double BESIDE_A_SWITCH = 2e-12

cdef struct Flight:
    Py_ssize_t index
    double t0
    double duration
    double elapsed
    double proposal  # the length of the next step
    double steps
    double max_steps
    bint dense
    double* matrix
    int event_count
    const Event* events
    double before[MAX_EVENTS]
    long seen[MAX_EVENTS]
    Log log


cdef double survey_start(Step* s) noexcept nogil:
    """Set the scales of the error at the step's start, and return the longest step that the bodies allow."""
    cdef Moment* now = &s.at[0]
    cdef vec away[6]
    cdef double distance, speed
    cdef double longest = INFINITY
    cdef int b, i
    now.time = splat(s.time)
    place_bodies(&s.forces, s.time, now)
    s.distance = INFINITY
    for b in range(s.forces.bodies):
        for i in range(6):
            now.state[i] = splat(s.start[i])
            away[i] = now.state[i] - now.body[b][i]
        distance = sqrt(lane(dot(away, away), 0))
        speed = max(sqrt(lane(dot(away + 3, away + 3), 0)), sqrt(s.forces.mass[b] / distance))
        longest = min(longest, LONGEST_ARC * distance / speed)
        if distance < s.distance:
            s.distance, s.speed = distance, speed
    return longest


cdef int begin(Step* s, Flight* flight) noexcept nogil:
    """Set each event's first value. Return the status."""
    cdef double unused[MAX_EVENTS]
    cdef double value, rounding
    cdef int e
    flight.elapsed = flight.steps = 0.0
    flight.proposal = 0.5 * survey_start(s)
    if s.crossing_count:
        set_arguments(s, &s.at[0], ON_TRIAL)
        outputs_and_rounding(&s.program, 0, s.time, s.start, s.crossing_count, unused, s.rounding)
    for e in range(flight.event_count):
        value = lane(event_value(s, &flight.events[e], &s.at[0]), 0)
        rounding = 1.0 + (s.speed if flight.events[e].kind == APSIS else fabs(flight.events[e].value))
        if flight.events[e].kind == CROSSING:
            rounding = s.rounding[<int>flight.events[e].target]
        flight.before[e] = 0.0 if fabs(value) <= ON_SURFACE * rounding else value
        flight.seen[e] = 0
        if flight.events[e].kind == IMPACT and flight.before[e] < 0.0:
            record(&flight.log, flight.index, e, s.time, s.start)
            return IMPACTED
    return RUNNING if flight.duration != 0.0 else FINISHED


cdef int meet_events(Step* s, Flight* flight, double* reached) noexcept nogil:
    """Log the step's events in the order flown. If one ends the flight, set the fraction `reached`."""
    cdef Crossing found[MAX_EVENTS][2 * NODES]
    cdef int counts[MAX_EVENTS]
    cdef int taken[MAX_EVENTS]
    cdef double state[6]
    cdef const Event* event
    cdef Event sphere
    cdef Crossing crossing
    cdef int e, soonest
    cdef int total = 0
    for e in range(flight.event_count):
        counts[e], taken[e] = crossings(s, &flight.events[e], flight.before[e], &flight.before[e], found[e]), 0
        if flight.events[e].kind == IMPACT and counts[e] == 0 and flight.before[e] < 0.0:
            found[e][0], counts[e] = Crossing(0.0, -1), 1  # from the surface, downward
        total += counts[e]
    for _ in range(total):
        soonest = -1
        for e in range(flight.event_count):
            if taken[e] < counts[e] and (soonest < 0 or found[e][taken[e]].fraction < crossing.fraction):
                soonest, crossing = e, found[e][taken[e]]
        taken[soonest] += 1
        event = &flight.events[soonest]
        if crossing.sign * (-1.0 if event.kind == IMPACT else event.direction * s.length) < 0.0:
            continue
        if event.kind == CROSSING and is_a_jump(s, event, crossing.fraction):
            continue
        sphere = Event(SPHERE, event.target, event.value, 0.0, 0.0)
        if event.kind == APSIS and value_within(s, &sphere, crossing.fraction) > 0.0:
            continue
        interpolate(s.state, 6, crossing.fraction, state)
        if event.kind == PLANE:
            state[<int>event.target] = event.value
        record(&flight.log, flight.index, soonest, s.time + crossing.fraction * s.length, state)
        flight.seen[soonest] += 1
        if flight.seen[soonest] == event.stop_after:
            reached[0] = crossing.fraction
            return IMPACTED if event.kind == IMPACT else STOPPED
    return RUNNING


cdef bint find_step(Step* s, Flight* flight, double longest) noexcept nogil:
    """Solve the longest step that is within the tolerance and crosses no shadow's edge."""
    cdef double h = min(flight.proposal, longest)
    cdef double error, edge
    cdef bint cut = h < flight.proposal
    for _ in range(200):
        if s.failed or not flight.proposal > SHORTEST_STEP:
            break
        error = solve(s, copysign(h, flight.duration))
        edge = first_shadow_edge(s) if error < INFINITY else 1.0
        if edge < 1.0:
            h, cut = h * edge, True
        elif error <= 1.0 and not crossings_are_resolved(s):
            if h < SHORTEST_STEP:
                break
            h, cut = 0.5 * h, True
        elif error <= 1.0:
            if not cut:
                flight.proposal = h * min(3.0, 0.93 * pow(max(error, 1e-30), -1.0 / NODES))
            return True
        else:
            h *= max(0.3, 0.9 * pow(error, -1.0 / NODES)) if error < INFINITY else 0.5
            flight.proposal, cut = h, False
    return False


cdef double time_to_switch(Step* s, double sense) noexcept nogil:
    """Until the user's force next jumps. This also sets the times between which the step asks for that force."""
    cdef double beside = BESIDE_A_SWITCH * max(1.0, fabs(s.time))
    cdef double now = s.time + sense * beside  # a switch that the last step ended on, to rounding, has been passed
    cdef double earlier, later
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = s.switch_count
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) // 2
        if s.switches[middle] <= now:
            low = middle + 1
        else:
            high = middle
    earlier = s.switches[low - 1] if low > 0 else -INFINITY
    later = s.switches[low] if low < s.switch_count else INFINITY
    s.smooth_from = earlier + beside
    s.smooth_until = later - beside
    return later - s.time if sense > 0.0 else s.time - earlier


cdef int take_step(Step* s, Flight* flight) noexcept nogil:
    """Return the status."""
    cdef double left = fabs(flight.duration - flight.elapsed)
    cdef double sense = copysign(1.0, flight.duration)
    cdef double reached = 1.0
    cdef double column_then[6]
    cdef int c, i, status
    flight.proposal = min(flight.proposal, survey_start(s))
    if not find_step(s, flight, min(left, smooth_for(&s.forces, s.time, sense), time_to_switch(s, sense))):
        return SINGULAR
    if flight.dense:
        record(&flight.log, flight.index, -1, s.time, s.start)
    status = meet_events(s, flight, &reached)
    if flight.matrix != NULL:
        solve_matrix(s, flight.matrix)
        for c in range(6):
            interpolate(s.matrix[c], 6, reached, column_then)
            for i in range(6):
                flight.matrix[6 * i + c] = column_then[i]
    interpolate(s.state, 6, reached, s.start)
    flight.elapsed += reached * s.length
    flight.steps += 1.0
    if status == RUNNING and fabs(s.length) >= left:
        flight.elapsed, status = flight.duration, FINISHED
    s.time = flight.t0 + flight.elapsed
    return OUT_OF_STEPS if status == RUNNING and flight.steps >= flight.max_steps else status


def fly(own_terms, ephemeris, events, double tol, double max_steps, bint dense, cancel, Py_ssize_t first,
        states, t0, duration, final, time, status, stm):
    """As `taylor.fly`, but `ephemeris` ends with the table of forces, and `own_terms` is None or has four parts.

    Those are an object whose `own_checked` is the user's force, or None; the array of the force's switch times; a
    program, or None; and the number of its outputs that are events. Any further three are the force. If the
    program has parameters of each flight, `own_terms` is a pair of those four parts and the rows of the parameters.
    """
    cdef Step s
    cdef Flight flight
    cdef Py_ssize_t count = len(states)
    cdef const int* cancelled = <int*>column(cancel, 1, sizeof(int)).first
    cdef const double* starts = <double*>column(states, count, 48).first
    cdef double* ends = <double*>column(final, count, 48, True).first
    cdef double* times = <double*>column(time, count, 8, True).first
    cdef signed char* outcomes = <signed char*>column(status, count, 1, True).first
    cdef double* matrices = NULL if stm is None else <double*>column(stm, count, 288, True).first
    cdef Column start_times = column(t0, count, 8)
    cdef Column durations = column(duration, count, 8)
    own_terms, parameters = own_terms if own_terms and len(own_terms) == 2 else (own_terms, np.empty((1, 0)))
    called, switches, program, crossing_count = own_terms or (None, np.empty(0), None, 0)
    s.own_count = parameters.shape[1]
    cdef Column rows = column(parameters, count, 8 * s.own_count)
    cdef list force_and_errors = [called and called.own_checked]
    cdef Py_ssize_t n
    cdef int outcome, i
    if len(events) > MAX_EVENTS:
        raise ValueError("the kernel was given too many events")
    if stm is not None:
        stm[:] = np.eye(6)
    memset(&flight, 0, sizeof(Flight))
    flight.max_steps, flight.dense, flight.event_count, flight.log.width = max_steps, dense, len(events), 9
    flight.events = <Event*>column(events, flight.event_count, sizeof(Event)).first
    s.tol, s.failed, s.crossing_count = tol, False, crossing_count
    s.own_force = NULL if called is None else <void*>force_and_errors
    memset(&s.program, 0, sizeof(Program))
    s.switch_count = len(switches)
    s.switches = <double*>column(switches, s.switch_count, 8).first
    open_forces(&s.forces, <double*>column(ephemeris, len(ephemeris), 8).first, len(ephemeris))
    try:
        if program is not None:
            open_program(&s.program, <double*>column(program, len(program), 8).first)
        s.has_own_force = called is not None or s.program.outputs.count > s.crossing_count
        for n in range(count):
            flight.index, flight.t0, flight.duration = n, entry(start_times, n), entry(durations, n)
            flight.matrix = NULL if matrices == NULL else matrices + 36 * n
            s.time = flight.t0
            s.own_parameters = <double*>(rows.first + n * rows.stride)
            memcpy(s.start, starts + 6 * n, 48)
            outcome = begin(&s, &flight)
            while outcome == RUNNING and not cancelled[0]:
                with nogil:
                    for _ in range(STEPS_BETWEEN_SIGNALS):
                        outcome = take_step(&s, &flight)
                        if outcome != RUNNING:
                            break
                PyErr_CheckSignals()
            if s.failed:
                raise force_and_errors[1]
            if flight.log.failed:
                raise MemoryError("there is no memory left for the events and steps of these trajectories")
            memcpy(ends + 6 * n, s.start, 48)
            times[n], outcomes[n] = s.time, outcome
        hits = []
        for i in range(flight.event_count + dense):
            hits.append(hits_of(&flight.log, i if i < flight.event_count else -1, count, first))
        return hits
    finally:
        free(flight.log.rows)
        free(s.program.memory)


def accelerations(const double[::1] ephemeris, const double[:, ::1] states, const double[:] times):
    """At each state and time, without a user's force."""
    result = np.empty((states.shape[0], 3))
    cdef double[:, ::1] found = result
    cdef Forces forces
    cdef Moment now
    cdef vec central[3]
    cdef vec extra[3]
    cdef int degrees[MAX_FIELDS]
    cdef Py_ssize_t n
    cdef int i
    open_forces(&forces, &ephemeris[0], ephemeris.shape[0])
    for i in range(forces.fields):
        degrees[i] = <int>forces.gravity[i].degree
    for n in range(states.shape[0]):
        now.time = splat(times[n])
        for i in range(6):
            now.state[i] = splat(states[n, i])
        prepare(&forces, times[n], &now)
        point_masses(&forces, &now, central)
        perturbations(&forces, degrees, &now, extra)
        for i in range(3):
            found[n, i] = lane(central[i] + extra[i], 0)
    return result
