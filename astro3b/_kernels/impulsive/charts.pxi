# From a node's variables to its states. The charts are described in _shooting/_impulsive/_nodes.py.

cdef enum:
    # The variables.
    LOG_PERIAPSIS = 0
    ENERGY = 1
    ANOMALY = 2
    ASCENDING_NODE = 3
    INCLINATION = 4
    ARGUMENT = 5
    TIME = 6
    BURN = 7
    TRANSVERSE = 8
    LOG_STRETCH = 10
    WIDTH = 11
    # The charts.
    CARTESIAN = 0
    CONIC = 1
    POLAR = 2
    ON_START = 3
    ON_END = 4
    # How the orbit at an end is given.
    ONE_STATE = 0  # a rotating state, which is the node's own coordinates
    BY_PHASE = 1   # rotating states along a closed curve, as the first phase goes from 0 to 2π
    BY_CALL = 2    # rotating states from a Python function of two phases
    BY_TIME = 3    # inertial states along a curve
    # The most sets of one node's variables that are charted together: its own, and each raised and lowered.
    MOST_SETS = 1 + 2 * WIDTH

# Of a scale, for derivatives by central differences: they are then good to 1e-10.
cdef double NUDGE = 1e-5

ctypedef double[WIDTH] Variables

# Of a node under low thrust; see thrust/cells.pxi.
cdef struct Cell:
    double share         # 0 for a node that only marks an instant
    double give
    double least_tide    # which bounds the clock, far from every body
    double acceleration  # at full thrust
    double price         # of a unit of Δv
    double time_price
    double correction[6]  # what the true thrust adds to the defect after it
    double thrust        # of a cell that is held on. The kernel uses neither this nor the next
    double strength      # the primer's length
    int64_t keeps_angle  # whether its clock is the angle about its central body
    int64_t is_on        # whether its throttle is held at full thrust
    int64_t is_tied      # whether the next node has the same stretch

cell_dtype = np.dtype([("share", float), ("give", float), ("least_tide", float), ("acceleration", float),
                       ("price", float), ("time_price", float), ("correction", float, 6), ("thrust", float),
                       ("strength", float), ("keeps_angle", np.int64), ("is_on", np.int64), ("is_tied", np.int64)])

cdef struct Node:
    Variables variables
    int64_t chart
    int64_t body
    int64_t system
    double base[9]
    Variables scale
    Variables low
    Variables high
    double length
    double speed
    double weight
    double wait
    Cell cell

node_dtype = np.dtype([("variables", float, WIDTH), ("chart", np.int64), ("body", np.int64), ("system", np.int64),
                       ("base", float, (3, 3)), ("scale", float, WIDTH), ("low", float, WIDTH), ("high", float, WIDTH),
                       ("length", float), ("speed", float), ("weight", float), ("wait", float),
                       ("cell", cell_dtype)])

cdef struct EndTable:
    int kind
    Py_ssize_t pieces            # of a curve
    int terms
    const double* breaks
    const double* coefficients   # [piece][power][component], of the distance from the piece's start
    void* function
    const double* pair           # on real dates, the bodies with which the rotating frame turns

cdef struct NodeStates:
    double before[6]  # its burn
    double after[6]
    double burn_axes[9]


cdef void on_curve(const EndTable* orbit, double place, double* state) noexcept nogil:
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = orbit.pieces
    cdef Py_ssize_t middle
    cdef int i, power
    while high - low > 1:
        middle = (low + high) // 2
        if place < orbit.breaks[middle]:
            high = middle
        else:
            low = middle
    memset(state, 0, 6 * sizeof(double))
    for power in range(orbit.terms - 1, -1, -1):
        for i in range(6):
            state[i] = state[i] * (place - orbit.breaks[low]) + orbit.coefficients[(low * orbit.terms + power) * 6 + i]


cdef int ask_for_states(const EndTable* orbit, int count, Variables* sets, NodeStates* states) except -1 with gil:
    cdef int i
    found = (<object>orbit.function)(array_of(sets, count * WIDTH, np.dtype(float)).reshape(count, WIDTH)[:, :2])
    cdef const double* rows = <const double*>column(found, count, 6 * sizeof(double)).first
    for i in range(count):
        memcpy(states[i].before, rows + 6 * i, 6 * sizeof(double))
    return 0


cdef void on_end_orbit(const Tables* tables, const EndTable* orbit, const Node* node, const double* variables,
                       double* state) noexcept nogil:
    """For an orbit that is given by a call, `state` holds the rotating state already."""
    cdef double rotating[6]
    cdef double axes[9]
    cdef double turns
    if orbit.kind == BY_TIME:
        on_curve(orbit, variables[TIME], state)
        return
    if orbit.kind == BY_PHASE:
        turns = floor((variables[0] - orbit.breaks[0]) / (2 * M_PI))
        on_curve(orbit, variables[0] - 2 * M_PI * turns, rotating)
    else:
        memcpy(rotating, <const double*>state if orbit.kind == BY_CALL else variables, sizeof(rotating))

    if tables.window != NULL:
        from_pulsating(tables.window, orbit.pair, variables[TIME], rotating, state)
    else:
        axes_of_system(&tables.systems[node.system], variables[TIME], axes)
        to_inertial(&tables.systems[node.system], axes, rotating, state)


cdef void on_conic(const double* variables, double mass, double* axes, double* own) noexcept nogil:
    """Turn the axes to the radial, transverse and normal ones, and give the state on those. It may be NaN."""
    cdef double periapsis = exp(variables[LOG_PERIAPSIS])
    cdef double eccentricity = 1.0 + 2.0 * variables[ENERGY] * periapsis / mass
    cdef double semi_latus_rectum = periapsis * (1.0 + eccentricity)
    cdef double nearness = 1.0 + eccentricity * cos(variables[ANOMALY])  # p / r
    cdef double speed = sqrt(mass / semi_latus_rectum)
    memset(own, 0, 6 * sizeof(double))
    own[0] = semi_latus_rectum / nearness
    own[3] = speed * eccentricity * sin(variables[ANOMALY])
    own[4] = speed * nearness
    turn(axes, 0, 1, variables[ASCENDING_NODE])
    turn(axes, 1, 2, variables[INCLINATION])
    turn(axes, 0, 1, variables[ARGUMENT] + variables[ANOMALY])


cdef void on_polar(const double* variables, double mass, double* axes, double* own) noexcept nogil:
    """Turn the axes until the first points up, and give the state on those."""
    cdef double radius = exp(variables[0])
    memset(own, 0, 6 * sizeof(double))
    own[0] = radius
    add_multiple(own + 3, sqrt(mass / radius), variables + 3, 3)
    turn(axes, 0, 1, variables[1])
    turn(axes, 0, 2, variables[2])


cdef int chart_states(const Tables* tables, const EndTable* orbits, const Node* node, bint is_last, int count,
                      Variables* sets, NodeStates* states) except -1 nogil:
    """The inertial states of one node, for several sets of its variables.

    A chart gives the state before the burn. The last node is the exception: it lies on the orbit that is joined.
    """
    cdef const EndTable* orbit = &orbits[node.chart - ON_START] if node.chart >= ON_START else NULL
    cdef NodeStates* own
    cdef BodyFrame frame
    cdef double local[6]
    cdef double burn[3]
    cdef int i
    if orbit != NULL and orbit.kind == BY_CALL:
        ask_for_states(orbit, count, sets, states)
    for i in range(count):
        own = &states[i]
        if i == 0 or sets[i][TIME] != sets[i - 1][TIME]:
            body_frame(tables, node.body, sets[i][TIME], &frame)
        if node.chart == CONIC:
            compose(frame.axes, node.base, own.burn_axes)
            on_conic(sets[i], tables.bodies[node.body].mass, own.burn_axes, local)
        elif node.chart == POLAR:
            compose(frame.axes, node.base, own.burn_axes)
            on_polar(sets[i], tables.bodies[node.body].mass, own.burn_axes, local)
        else:
            memcpy(own.burn_axes, frame.axes, sizeof(frame.axes))
            memcpy(local, sets[i], sizeof(local))
        if orbit != NULL:
            on_end_orbit(tables, orbit, node, sets[i], own.before)
        else:
            from_axes(own.burn_axes, local, own.before)
            from_axes(own.burn_axes, local + 3, own.before + 3)
            add_multiple(own.before, 1.0, frame.origin, 6)

        memcpy(own.after, own.before, sizeof(own.before))
        from_axes(own.burn_axes, sets[i] + BURN, burn)
        if is_last:
            add_multiple(own.before + 3, -1.0, burn, 3)
        else:
            add_multiple(own.after + 3, 1.0, burn, 3)
    return 0


cdef int nudged_sets(const Node* node, const double* variables, int first, int last, Variables* sets,
                     int* columns) noexcept nogil:
    """The variables, and then those with each free one from `first` to `last` raised and lowered. Return how many are.

    `columns` gets which they are.
    """
    cdef int count = 0
    cdef int j
    memcpy(sets[0], variables, sizeof(Variables))
    for j in range(first, last + 1):
        if node.scale[j] > 0.0:
            memcpy(sets[1 + 2 * count], variables, sizeof(Variables))
            memcpy(sets[2 + 2 * count], variables, sizeof(Variables))
            sets[1 + 2 * count][j] += NUDGE * node.scale[j]
            sets[2 + 2 * count][j] -= NUDGE * node.scale[j]
            columns[count] = j
            count += 1
    return count


cdef int differentiate_chart(const Tables* tables, const EndTable* orbits, const Node* node, bint is_last,
                             const double* variables, NodeStates* states, double (*before)[6],
                             double (*after)[6]) except -1 nogil:
    """The node's states, and their derivatives by each scaled variable."""
    cdef Variables sets[MOST_SETS]
    cdef NodeStates found[MOST_SETS]
    cdef int columns[WIDTH]
    cdef int i, j, k
    # The states are linear in the burn, and in Cartesian coordinates. The rest are taken by differences.
    cdef int count = nudged_sets(node, variables, TIME if node.chart == CARTESIAN else 0, TIME, sets, columns)
    chart_states(tables, orbits, node, is_last, 1 + 2 * count, sets, found)
    states[0] = found[0]

    memset(before, 0, WIDTH * 6 * sizeof(double))
    memset(after, 0, WIDTH * 6 * sizeof(double))
    for k in range(count):
        for i in range(6):
            before[columns[k]][i] = (found[1 + 2 * k].before[i] - found[2 + 2 * k].before[i]) / (2 * NUDGE)
            after[columns[k]][i] = (found[1 + 2 * k].after[i] - found[2 + 2 * k].after[i]) / (2 * NUDGE)
    for j in range(3):
        for i in range(3):
            if node.chart == CARTESIAN:
                before[j][i] = after[j][i] = states.burn_axes[3 * i + j] * node.scale[j]
                before[3 + j][3 + i] = after[3 + j][3 + i] = states.burn_axes[3 * i + j] * node.scale[3 + j]
            if is_last:
                before[BURN + j][3 + i] = -states.burn_axes[3 * i + j] * node.scale[BURN + j]
            else:
                after[BURN + j][3 + i] = states.burn_axes[3 * i + j] * node.scale[BURN + j]
    return 0


cdef void place_polar(Node* node, double mass) noexcept nogil:
    """From Cartesian coordinates. Its base is the orbit's own axes, so both its angles are 0."""
    cdef double radius = norm(node.variables)
    cdef double velocity[3]
    rtn_axes(node.variables, node.base)
    to_axes(node.base, node.variables + 3, velocity)
    memset(node.variables, 0, 6 * sizeof(double))
    node.variables[0] = log(radius)
    add_multiple(node.variables + 3, sqrt(radius / mass), velocity, 3)


cdef void place_node(const Tables* tables, Node* node, double time, const double* state) noexcept nogil:
    """Give a blank node, whose chart and central body are set, the variables of an inertial state."""
    cdef BodyFrame frame
    cdef Conic conic
    body_frame(tables, node.body, time, &frame)
    about_body(&frame, state, node.variables)
    node.variables[TIME] = time
    if node.chart == POLAR:
        place_polar(node, tables.bodies[node.body].mass)
    if node.chart != CONIC:
        return
    # From this base the inclination is 90°. Euler's angles are singular at 0° and 180°.
    rtn_axes(node.variables, node.base)
    turn(node.base, 1, 2, -M_PI / 2)
    conic = conic_of(node.variables, tables.bodies[node.body].mass)
    node.variables[LOG_PERIAPSIS] = log(conic.periapsis)
    node.variables[ENERGY] = conic.energy
    node.variables[ANOMALY] = conic.anomaly
    node.variables[ASCENDING_NODE] = 0.0
    node.variables[INCLINATION] = M_PI / 2
    node.variables[ARGUMENT] = -conic.anomaly
