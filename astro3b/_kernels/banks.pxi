# How the trajectories of a batch share the lanes.
#
# One step is in one form of the equations, so each form has its own bank of lanes. A trajectory that changes its form
# moves to another bank, and waits if that is full. The fullest bank is the one to step. What happens to a trajectory
# thus depends on itself alone, and only the order of the work depends on the others.

cdef struct Bank:
    unsigned active
    unsigned resting  # idle lanes that hold a harmless state
    Py_ssize_t index[LANES]
    vec t0
    vec duration
    vec elapsed
    vec lost          # what rounding took from `elapsed`
    vec steps
    vec is_fresh      # 1 where the lane has no spinor yet, for its present centre
    vec is_secondary  # whether that is the centre
    Tally tally
    Ends* start       # of the step, and its end; they take turns in `room`
    Ends* end
    Ends room[2]

# A trajectory that is in no lane. Its state and its matrix are in the batch's results meanwhile.
cdef struct Traveller:
    Py_ssize_t index
    int form
    double t0
    double duration
    double elapsed
    double lost
    double steps
    double x[2]
    double before[MAX_EVENTS]
    long seen[MAX_EVENTS]

cdef struct Flights:
    Field field
    EphemerisTable ephemeris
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
    # The rest is written before it is read.
    Zones zones
    Control control[FORMS]
    Bank* bank  # the one to step
    Bank banks[FORMS]
    int waiting_count
    Traveller waiting[FORMS * LANES]  # enough, since none is taken from the batch while a bank is full
    Watch watch
    Series series


cdef void write_out(Flights* w, Py_ssize_t index, const Ends* ends, int i) noexcept nogil:
    """Lane i's state and matrix, into the batch's results."""
    cdef int size = 2 * w.dim
    cdef int axis, c, k
    read_state(ends, i, w.dim, w.final + index * size)
    for k in range(2 * (w.stm != NULL)):
        for axis in range(w.dim):
            for c in range(size):
                w.stm[(index * size + k * w.dim + axis) * size + c] = lane(ends.delta[axis][k][c], i)


cdef void place(Flights* w, Bank* bank, int i, const Traveller* traveller, const double* state,
                const double* matrix) noexcept nogil:
    cdef int size = 2 * w.dim
    cdef int axis, c, e, k
    for k in range(2):
        set_lane(bank.start.x[k], i, traveller.x[k])
        for axis in range(w.dim):
            set_lane(bank.start.r[axis][k], i, state[k * w.dim + axis])
            for c in range(size * (w.stm != NULL)):
                set_lane(bank.start.delta[axis][k][c], i, matrix[(k * w.dim + axis) * size + c] if matrix else 1.0)
    bank.index[i] = traveller.index
    set_lane(bank.t0, i, traveller.t0)
    set_lane(bank.duration, i, traveller.duration)
    set_lane(bank.elapsed, i, traveller.elapsed)
    set_lane(bank.lost, i, traveller.lost)
    set_lane(bank.steps, i, traveller.steps)
    set_lane(bank.is_fresh, i, 1.0)
    set_lane(bank.is_secondary, i, 0.0)
    for e in range(w.watch.count):
        set_lane(bank.tally.before[e], i, traveller.before[e])
        bank.tally.seen[e][i] = traveller.seen[e]


cdef bint board(Flights* w, const Traveller* traveller) noexcept nogil:
    """Give it a lane of its form's bank, if one is free."""
    cdef Bank* bank = &w.banks[traveller.form]
    cdef Py_ssize_t size = 2 * w.dim
    cdef int i
    if bank.active == ALL_LANES:
        return False
    i = lowest_bit(~bank.active)
    place(w, bank, i, traveller, w.final + traveller.index * size,
          w.stm + traveller.index * size * size if w.stm != NULL else NULL)
    bank.active |= 1u << i
    bank.resting &= ~(1u << i)
    return True


cdef void alight(Flights* w, int i, int form) noexcept nogil:
    """Take lane i out of the bank that has just stepped, to wait for a lane of another form."""
    cdef Bank* bank = w.bank
    cdef Traveller* traveller = &w.waiting[w.waiting_count]
    cdef int e, k
    w.waiting_count += 1
    bank.active &= ~(1u << i)
    write_out(w, bank.index[i], bank.start, i)
    traveller.index = bank.index[i]
    traveller.form = form
    traveller.t0 = lane(bank.t0, i)
    traveller.duration = lane(bank.duration, i)
    traveller.elapsed = lane(bank.elapsed, i)
    traveller.lost = lane(bank.lost, i)
    traveller.steps = lane(bank.steps, i)
    for k in range(2):
        traveller.x[k] = lane(bank.start.x[k], i)
    for e in range(w.watch.count):
        traveller.before[e] = lane(bank.tally.before[e], i)
        traveller.seen[e] = bank.tally.seen[e][i]


cdef void rest(Flights* w, Bank* bank) noexcept nogil:
    """An idle lane takes steps of zero length at an ordinary point: subnormal numbers would slow them all."""
    cdef unsigned idle = ALL_LANES & ~(bank.active | bank.resting)
    cdef Traveller nobody
    cdef double state[6]
    cdef int k
    if not idle:
        return
    memset(&nobody, 0, sizeof(Traveller))
    state[:] = [0.3, 0.7, 0.2, 0.1, 0.1, 0.1]
    for k in range(2):
        nobody.x[k] = state[0] - w.field.x[k]
    bank.resting |= idle
    while idle:
        place(w, bank, lowest_bit(idle), &nobody, state, NULL)
        idle &= idle - 1


cdef int first_form(const Flights* w, const Traveller* traveller, const double* state) noexcept nogil:
    cdef Ends start
    cdef int axis, k
    if not w.zones.regularised:
        return CARTESIAN
    for k in range(2):
        start.x[k] = splat(traveller.x[k])
        for axis in range(3):
            start.r[axis][k] = splat(state[k * w.dim + axis] if axis < w.dim else 0.0)
    return <int>lane(form_for(&w.zones, &start, CARTESIAN, 3), 0)


cdef bint take(Flights* w, Traveller* traveller) noexcept nogil:
    """The batch's next trajectory. Return whether it has to be flown; if not, its result is complete."""
    cdef int size = 2 * w.dim
    cdef Py_ssize_t index = w.taken
    cdef const double* state = w.states + index * size
    cdef int e, inside, k
    w.taken += 1
    for k in range(size):
        w.final[index * size + k] = state[k]
    if w.stm != NULL:
        memset(w.stm + index * size * size, 0, size * size * sizeof(double))
        for k in range(size):
            w.stm[(index * size + k) * size + k] = 1.0
    traveller.index = index
    traveller.t0 = entry(w.t0, index)
    traveller.duration = entry(w.durations, index)
    traveller.elapsed = traveller.lost = traveller.steps = 0.0
    for k in range(2):
        traveller.x[k] = state[0] - w.field.x[k]
    for e in range(w.watch.count):
        traveller.seen[e] = 0

    inside = start_events(&w.watch, &w.field, w.ephemeris.window, state, traveller.t0, w.dim, traveller.before)
    if inside < 0 and traveller.duration != 0.0:
        traveller.form = first_form(w, traveller, state)
        return True
    if inside >= 0:
        record(&w.log, index, inside, traveller.t0, state)
    w.time[index] = traveller.t0
    w.status[index] = FINISHED if inside < 0 else IMPACTED
    return False


cdef inline int fullest_form(const Flights* w) noexcept nogil:
    cdef int best = 0
    cdef int form
    for form in range(1, FORMS):
        if count_bits(w.banks[form].active) > count_bits(w.banks[best].active):
            best = form
    return best


cdef void fill_lanes(Flights* w) noexcept nogil:
    """First with those that wait, and then from the batch until some bank is full. Choose the bank to step."""
    cdef Traveller new
    cdef int still_waiting = 0
    cdef int form, n
    for n in range(w.waiting_count):
        if not board(w, &w.waiting[n]):
            w.waiting[still_waiting] = w.waiting[n]
            still_waiting += 1
    w.waiting_count = still_waiting

    form = fullest_form(w)
    while w.banks[form].active != ALL_LANES and w.taken < w.count:
        if take(w, &new):
            board(w, &new)
            form = fullest_form(w)
    w.bank = &w.banks[form]
    w.series.form = form
    w.series.order = w.control[form].order
    if w.bank.active:
        rest(w, w.bank)


cdef void open_banks(Flights* w, double tol) noexcept nogil:
    """When all else of the batch is set."""
    cdef Bank* bank
    cdef int form
    lay_out_zones(&w.zones, &w.field, w.ephemeris.bodies > 0, w.stm != NULL)
    for form in range(FORMS):
        bank = &w.banks[form]
        bank.active = bank.resting = 0
        bank.start = &bank.room[0]
        bank.end = &bank.room[1]
    w.control[CARTESIAN] = control_for(tol)
    # These forms have a larger fixed cost. At a loose tolerance a higher order gains no time, and is less reliable.
    w.control[SUNDMAN] = w.control[LEVI_CIVITA] = control_for(tol, 2 if tol < 1e-7 else 0)
    # A step through a deep pass ends with a far smaller speed than it began with, to which its error was held.
    w.control[KUSTAANHEIMO_STIEFEL] = control_for(0.01 * tol)
    w.series.pulsates = w.field.eccentricity != 0.0
    w.waiting_count = 0
    find_twins(&w.watch)
    fill_lanes(w)
