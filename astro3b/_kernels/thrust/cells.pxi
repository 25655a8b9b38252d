# A trajectory under low thrust, cut into cells: its defects and its cost at one value of its variables.
#
# Each node is the middle of a cell of time, and its burn is the throttle u there: a vector on the inertial axes, whose
# length is 1 at full thrust. The engine's work in the cell is lumped at the node, as in Sims and Flanagan's model, and
# the node is flown both ways to the cell's edges. The cells follow the motion, by Sundman's transformation:
#
#     width = share · exp(give · stretch) · clock(state)
#
# Beside the six defects, two equations join neighbours: their cells touch, and they have the same stretch.
#
# The cost of a unit of time is time_price + acceleration (price |u| + K (|u| − 1)₊² / 2). So any throttle is allowed,
# and every guess can be made feasible; the penalty K then brings it within the engine.


cdef inline double excess_of(double throttle) noexcept nogil:
    return max(throttle - 1.0, 0.0)


cdef double cost_rate(const Problem* problem, const Cell* cell, const double* throttle) noexcept nogil:
    cdef double size = norm(throttle)
    cdef double overload = problem.engine.penalty * excess_of(size) ** 2 / 2
    return cell.time_price + cell.acceleration * (cell.price * size + overload)


cdef double cost_of_cells(const Problem* problem, const Point* point) noexcept nogil:
    cdef double total = 0.0
    cdef Py_ssize_t i
    for i in range(problem.count):
        total += point.widths[i].value * cost_rate(problem, &problem.nodes[i].cell, point.variables[i] + BURN)
    return total


cdef void place_bodies(const Tables* tables, double time, BodyFrame* frames) noexcept nogil:
    cdef int body
    for body in range(tables.body_count):
        body_frame(tables, body, time, &frames[body])


cdef double clock_of(const Tables* tables, const Node* node, const BodyFrame* frames,
                     const double* state) noexcept nogil:
    """The time in which the path turns by a radian: about the central body, or else as the bodies' tides bend it."""
    cdef double local[6]
    cdef double momentum[3]
    cdef int body
    if node.cell.keeps_angle:
        memcpy(local, state, sizeof(local))
        add_multiple(local, -1.0, frames[node.body].origin, 6)
        cross(local, local + 3, momentum)
        return dot(local, local, 3) / norm(momentum)
    cdef double tide = node.cell.least_tide
    for body in range(tables.body_count):
        tide += tables.bodies[body].mass / distance_between(state, frames[body].origin) ** 3
    return 1.0 / sqrt(tide)


cdef int chart_cell(const Tables* tables, const EndTable* orbits, const Node* node, const double* variables,
                    double* state, double (*by_variable)[6], Width* width) except -1 nogil:
    """The node's state and its cell's width, with their derivatives by each scaled variable."""
    cdef Variables sets[MOST_SETS]
    cdef NodeStates found[MOST_SETS]
    cdef BodyFrame frames[MOST_BODIES]
    cdef double widths[MOST_SETS]
    cdef int columns[WIDTH]
    cdef int i, k
    cdef int count = nudged_sets(node, variables, 0, TIME, sets, columns)
    cdef double factor = node.cell.share * exp(node.cell.give * variables[LOG_STRETCH])
    chart_states(tables, orbits, node, False, 1 + 2 * count, sets, found)
    for k in range(1 + 2 * count):
        if k == 0 or sets[k][TIME] != sets[k - 1][TIME]:
            place_bodies(tables, sets[k][TIME], frames)
        widths[k] = factor * clock_of(tables, node, frames, found[k].before)

    memcpy(state, found[0].before, 6 * sizeof(double))
    memset(by_variable, 0, WIDTH * 6 * sizeof(double))
    memset(width, 0, sizeof(Width))
    width.value = widths[0]
    width.by_variable[LOG_STRETCH] = widths[0] * node.cell.give * node.scale[LOG_STRETCH]
    for k in range(count):
        width.by_variable[columns[k]] = (widths[1 + 2 * k] - widths[2 + 2 * k]) / (2 * NUDGE)
        for i in range(6):
            by_variable[columns[k]][i] = (found[1 + 2 * k].before[i] - found[2 + 2 * k].before[i]) / (2 * NUDGE)
    return 0


cdef void add_thrust(const Node* node, const double* throttle, const Width* width, double sense, double* state,
                     double (*by_variable)[6]) noexcept nogil:
    """Make a node's state that of the coast which reaches one edge of its cell as the thrust would, without gravity."""
    cdef double gain = sense * node.cell.acceleration * width.value / 2       # of velocity, for a throttle of 1
    cdef double lag = -node.cell.acceleration * width.value * width.value / 8  # of position
    cdef double growth
    cdef int j, k
    if gain == 0.0:
        return
    add_multiple(state, lag, throttle, 3)
    add_multiple(state + 3, gain, throttle, 3)
    for j in range(WIDTH):
        growth = width.by_variable[j] / width.value
        add_multiple(by_variable[j], 2 * growth * lag, throttle, 3)
        add_multiple(by_variable[j] + 3, growth * gain, throttle, 3)
    for k in range(3):
        by_variable[BURN + k][k] = lag * node.scale[BURN + k]
        by_variable[BURN + k][3 + k] = gain * node.scale[BURN + k]


cdef int fly_cells(Problem* problem, Point* point, const char* wanted) except -1 nogil:
    """The widths, the equations and their derivatives. Only the nodes `wanted` count, if that is given."""
    cdef const Node* node
    cdef Flight* flight
    cdef double state[6]
    cdef double by_variable[WIDTH][6]
    cdef double sense
    cdef Py_ssize_t i
    cdef Py_ssize_t last = problem.count - 1
    cdef Py_ssize_t count = 0
    cdef int side
    for i in range(problem.count):
        if wanted != NULL and not wanted[i]:
            continue
        node = &problem.nodes[i]
        chart_cell(problem.tables, problem.orbits, node, point.variables[i], state, by_variable, &point.widths[i])
        for side in range(i == 0, 1 + (i < last)):  # backward, and then forward
            sense = 1.0 if side else -1.0
            flight = &problem.flights[count]
            memcpy(flight.state, state, sizeof(state))
            memcpy(problem.by_variable[count], by_variable, sizeof(by_variable))
            add_thrust(node, point.variables[i] + BURN, &point.widths[i], sense, flight.state,
                       problem.by_variable[count])
            flight.time = point.variables[i][TIME]
            flight.duration = sense * point.widths[i].value / 2
            flight.system = node.system
            count += 1
    fly(problem.tables, problem.flights, count, problem.tol, True)

    memset(point.intervals, 0, last * sizeof(Interval))
    count = 0
    for i in range(problem.count):
        if wanted == NULL or wanted[i]:
            for side in range(i == 0, 1 + (i < last)):
                add_segment(problem, count, i, side, &point.intervals[i - 1 + side])
                add_edge(problem, point, count, i, side, &point.intervals[i - 1 + side])
                count += 1
    return 0


cdef void add_edge(const Problem* problem, const Point* point, Py_ssize_t segment, Py_ssize_t i, bint forward,
                   Interval* interval) noexcept nogil:
    """Add what `add_segment` leaves out: the edge of node i's cell moves in time, and must touch its neighbour's.

    The rates at the edge need only be those of point masses. The neighbour's have the same error, which then cancels.
    """
    cdef const Flight* flight = &problem.flights[segment]
    cdef const Node* node = &problem.nodes[i]
    cdef const Node* other = node + 1 if forward else node - 1
    cdef const Cell* earlier = &node.cell if forward else &other.cell
    cdef double sign = 1.0 if forward else -1.0
    cdef double length = sqrt(node.length * other.length)
    cdef double speed = sqrt(node.speed * other.speed)
    cdef double rates[PADDED]  # of the equations, by the edge's time
    cdef double delay
    cdef int j, k
    memset(rates, 0, sizeof(rates))
    add_multiple(rates, sign / length, flight.end + 3, 3)
    add_pull(problem.tables, flight.end, flight.time + flight.duration, sign / speed, rates + 3)
    rates[STRETCH] = sign * speed / length
    for j in range(WIDTH):
        delay = sign * point.widths[i].by_variable[j] / 2 + (node.scale[TIME] if j == TIME else 0.0)
        add_multiple(interval.by_node[not forward][j], delay, rates, PADDED)
    interval.residuals[STRETCH] += rates[STRETCH] * (flight.time + flight.duration)

    if earlier.is_tied:
        interval.residuals[TIE] += sign * point.variables[i][LOG_STRETCH]
        interval.by_node[not forward][LOG_STRETCH][TIE] = sign * node.scale[LOG_STRETCH]
    for k in range(6 if forward else 0):
        interval.residuals[k] += earlier.correction[k] / (length if k < 3 else speed)


cdef void add_pull(const Tables* tables, const double* position, double time, double factor,
                   double* total) noexcept nogil:
    """That multiple of the central bodies' attraction."""
    cdef BodyFrame frames[MOST_BODIES]
    cdef double* toward
    cdef int body
    place_bodies(tables, time, frames)
    for body in range(tables.body_count):
        toward = frames[body].origin
        add_multiple(toward, -1.0, position, 3)
        add_multiple(total, factor * tables.bodies[body].mass / norm(toward) ** 3, toward, 3)
