# A problem's defects and limits at one value of its variables, with their derivatives by the scaled variables.
#
# Each node is flown both ways, to match points halfway in time. A defect is the difference of the two states there,
# in units of its natural size.

cdef enum:
    # Between two nodes there are six defects, and then the share by which the time between them stretches in a step.
    # Under low thrust that is the gap between their cells instead, and the last ties their stretches together.
    STRETCH = 6
    TIE = 7
    PADDED = 8
    # The kinds of limit, as in _shooting/_impulsive/_limits.py.
    TIME_APART = 0  # from the first node of the two to the second
    BURN_SIZE = 1   # of the first
    AT_END = 2      # a Python function of the first

# Costs can be compared once the defects are this small, at best a millimetre a second; or this many times the
# tolerance of the flights, which a segment magnifies.
cdef double FEASIBLE = 1e-8
cdef double FEASIBLE_TOLS = 1000.0
cdef double FEASIBLE_SHARE = 1e-4  # under low thrust, of the engine's authority

cdef struct Limit:
    int64_t kind
    int64_t nodes[2]
    double lower
    double upper
    int64_t owner  # which of the problem's constraints it comes from

limit_dtype = np.dtype([("kind", np.int64), ("nodes", np.int64, 2), ("lower", float), ("upper", float),
                        ("owner", np.int64)])

cdef struct Interval:
    double residuals[PADDED]
    double by_node[2][WIDTH][PADDED]  # the derivatives by the earlier node's variables, and by the later one's

# A limit, divided by the length of its gradient. Whatever its units, a miss is then about the distance to meet it.
cdef struct Row:
    double value
    double lower
    double upper
    double size
    Variables by_node[2]

cdef struct Width:  # of a cell
    double value
    Variables by_variable

cdef struct Point:
    Variables* variables
    Interval* intervals
    Row* rows
    Width* widths
    double infeasibility  # the largest defect or miss; infinite if a flight fails or the nodes are out of order
    double squares        # the sum of their squares

cdef struct Engine:
    double penalty    # on a throttle above 1
    double authority  # what full thrust changes in a cell, in the defects' natural sizes, where that is least

cdef struct Problem:
    const Tables* tables
    EndTable orbits[2]
    Py_ssize_t count
    const Node* nodes
    Py_ssize_t limit_count
    const Limit* limits
    void* constraints  # a Python sequence
    double tol
    bint elastic
    double speed       # the natural size of a burn
    bint has_cells     # whether it is under low thrust
    Engine engine
    # Room for a forward and a backward flight of each interval, and for the derivatives of their first states.
    Flight* flights
    double (*by_variable)[WIDTH][6]


cdef int open_point(const Problem* problem, Point* point) except -1 nogil:
    point.variables = <Variables*>allocate(problem.count, sizeof(Variables))
    point.intervals = <Interval*>allocate(problem.count, sizeof(Interval))
    point.rows = <Row*>allocate(problem.limit_count, sizeof(Row))
    point.widths = <Width*>allocate(problem.count if problem.has_cells else 0, sizeof(Width))
    return 0


cdef void close_point(Point* point) noexcept nogil:
    free(point.variables)
    free(point.intervals)
    free(point.rows)
    free(point.widths)


cdef inline void swap(Point* first, Point* second) noexcept nogil:
    first[0], second[0] = second[0], first[0]


cdef inline bint is_feasible(const Problem* problem, const Point* point) noexcept nogil:
    if problem.has_cells:
        return point.infeasibility <= FEASIBLE_SHARE * problem.engine.authority
    return point.infeasibility <= max(FEASIBLE, FEASIBLE_TOLS * problem.tol)


cdef double cost_of(const Problem* problem, const Point* point) noexcept nogil:
    cdef double total = 0.0
    cdef Py_ssize_t i
    if problem.has_cells:
        return cost_of_cells(problem, point)
    for i in range(problem.count):
        total += problem.nodes[i].weight * norm(point.variables[i] + BURN)
    return total


cdef inline double miss_of(const Row* row) noexcept nogil:
    return fabs(row.value - clip(row.value, row.lower, row.upper))


cdef int linearise(Problem* problem, Point* point) except -1 nogil:
    """Fill in a point from its variables."""
    cdef Interval* interval
    cdef double span
    cdef Py_ssize_t i
    cdef int k
    point.infeasibility = point.squares = INFINITY
    for i in range(0 if problem.has_cells else problem.count - 1):
        if not point.variables[i][TIME] < point.variables[i + 1][TIME]:
            return 0
    fly_segments(problem, point, point, NULL)
    for i in range(problem.limit_count):
        evaluate_limit(problem, &problem.limits[i], point, &point.rows[i])

    cdef double largest = 0.0
    cdef double squares = 0.0
    for i in range(problem.count - 1):
        interval = &point.intervals[i]
        for k in range(PADDED):
            largest = max(largest, fabs(interval.residuals[k]))
        squares += dot(interval.residuals, interval.residuals, PADDED)
        if problem.elastic:
            span = point.variables[i + 1][TIME] - point.variables[i][TIME]
            interval.by_node[0][TIME][STRETCH] = -problem.nodes[i].scale[TIME] / span
            interval.by_node[1][TIME][STRETCH] = problem.nodes[i + 1].scale[TIME] / span
    for i in range(problem.limit_count):
        largest = max(largest, miss_of(&point.rows[i]))
        squares += miss_of(&point.rows[i]) ** 2
    if isfinite(squares):
        point.infeasibility = largest
        point.squares = squares
    return 0


cdef int fly_segments(Problem* problem, Point* point, const Point* timing, const char* wanted) except -1 nogil:
    """The defects and their derivatives, with the match times of `timing`. Only the nodes `wanted` count, if given."""
    cdef NodeStates states
    cdef Flight* flight
    cdef double by_variable[2][WIDTH][6]  # of the states before the burn and after it
    cdef Py_ssize_t i
    cdef Py_ssize_t last = problem.count - 1
    cdef Py_ssize_t count = 0
    cdef int side
    if problem.has_cells:
        return fly_cells(problem, point, wanted)
    for i in range(problem.count):
        if wanted != NULL and not wanted[i]:
            continue
        differentiate_chart(problem.tables, problem.orbits, &problem.nodes[i], i == last, point.variables[i], &states,
                            by_variable[0], by_variable[1])
        for side in range(i == 0, 1 + (i < last)):  # backward, and then forward
            flight = &problem.flights[count]
            memcpy(flight.state, &states.after[0] if side else &states.before[0], sizeof(flight.state))
            memcpy(problem.by_variable[count], by_variable[side], sizeof(by_variable[0]))
            flight.time = point.variables[i][TIME]
            flight.duration = match_time(timing, i - 1 + side) - flight.time
            flight.system = problem.nodes[i].system
            count += 1
    fly(problem.tables, problem.flights, count, problem.tol, True)

    memset(point.intervals, 0, last * sizeof(Interval))
    count = 0
    for i in range(problem.count):
        if wanted == NULL or wanted[i]:
            for side in range(i == 0, 1 + (i < last)):
                add_segment(problem, count, i, side, &point.intervals[i - 1 + side])
                count += 1
    return 0


cdef inline double match_time(const Point* point, Py_ssize_t interval) noexcept nogil:
    return (point.variables[interval][TIME] + point.variables[interval + 1][TIME]) / 2


cdef void add_segment(const Problem* problem, Py_ssize_t segment, Py_ssize_t i, bint forward,
                      Interval* interval) noexcept nogil:
    """Add the part of node i to a defect. Its natural size is the geometric mean of those at the two nodes."""
    cdef const Flight* flight = &problem.flights[segment]
    cdef const Node* node = &problem.nodes[i]
    cdef const Node* other = node + 1 if forward else node - 1
    cdef double sign = 1.0 if forward else -1.0
    cdef double factors[6]
    cdef double change[6]
    cdef int j, k
    for k in range(3):
        factors[k] = sign / sqrt(node.length * other.length)
        factors[3 + k] = sign / sqrt(node.speed * other.speed)
    for k in range(6):
        interval.residuals[k] += factors[k] * flight.end[k]
    for j in range(WIDTH):
        memset(change, 0, sizeof(change))
        for k in range(6):
            add_multiple(change, problem.by_variable[segment][j][k], flight.jacobian[k], 6)
        if j == TIME:
            add_multiple(change, node.scale[TIME], flight.jacobian[6], 6)
        for k in range(6):
            interval.by_node[not forward][j][k] = factors[k] * change[k]


cdef int evaluate_limit(const Problem* problem, const Limit* limit, const Point* point, Row* row) except -1 nogil:
    cdef const Node* node = &problem.nodes[limit.nodes[0]]
    cdef const double* variables = point.variables[limit.nodes[0]]
    cdef int j
    memset(row, 0, sizeof(Row))
    if limit.kind == TIME_APART:
        row.value = point.variables[limit.nodes[1]][TIME] - variables[TIME]
        row.by_node[0][TIME] = -node.scale[TIME]
        row.by_node[1][TIME] = problem.nodes[limit.nodes[1]].scale[TIME]
    elif limit.kind == BURN_SIZE:
        row.value = norm(variables + BURN)
        for j in range(BURN, BURN + 3 if row.value > 0.0 else BURN):
            row.by_node[0][j] = node.scale[j] * variables[j] / row.value
    else:
        evaluate_at_end(problem, limit, variables, row)

    row.size = sqrt(dot(row.by_node[0], row.by_node[0], WIDTH) + dot(row.by_node[1], row.by_node[1], WIDTH))
    if not row.size > 0.0:
        row.size = 1.0
    row.value /= row.size
    row.lower = limit.lower / row.size
    row.upper = limit.upper / row.size
    for j in range(WIDTH):
        row.by_node[0][j] /= row.size
        row.by_node[1][j] /= row.size
    return 0


cdef int evaluate_at_end(const Problem* problem, const Limit* limit, const double* variables,
                         Row* row) except -1 nogil:
    """The function takes the times, the states before the burn and those after it. It is differentiated here."""
    cdef const Node* node = &problem.nodes[limit.nodes[0]]
    cdef Variables sets[MOST_SETS]
    cdef NodeStates states[MOST_SETS]
    cdef int columns[WIDTH]
    cdef const double* values
    cdef int k
    cdef int count = nudged_sets(node, variables, 0, WIDTH - 1, sets, columns)
    cdef int set_count = 1 + 2 * count
    chart_states(problem.tables, problem.orbits, node, limit.nodes[0] > 0, set_count, sets, states)
    with gil:
        times = np.array([sets[k][TIME] for k in range(set_count)])
        given = array_of(states, set_count, states_dtype)
        found = (<object>problem.constraints)[limit.owner].values(times, given["before"], given["after"])
        values = <const double*>column(found, set_count, sizeof(double)).first
        row.value = values[0]
        for k in range(count):
            row.by_node[0][columns[k]] = (values[1 + 2 * k] - values[2 + 2 * k]) / (2 * NUDGE)
    return 0


states_dtype = np.dtype([("before", float, 6), ("after", float, 6), ("burn_axes", float, (3, 3))])
