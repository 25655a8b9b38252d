# Laying nodes along a trajectory: one at each burn and each close pass, and others between them.
#
# The yardstick is the dynamical time, (Σ m / r³)^(−1/2), in which the bodies bend the path by about a radian.
# "Slowest" is the longest along the trajectory. The constants were found by trial on transfers in five systems.

cdef double TRACK_TOL = 1e-8  # of the flights that find the passes, at the finest
# No node may fall in a close pass, where it would be far from linear. So between two fixed nodes, the dynamical time
# counts as at least the lesser of these shares: of its longest there, and of the slowest.
cdef double LOCAL_SHARE = 0.5
cdef double GLOBAL_SHARE = 0.15
cdef double LONG_INTERVAL = 0.1  # of the slowest; an interval this long gets a node, so that it can take a burn
# The Sun's tide turns with the month, so even far away no dynamical time counts as longer than this many radians of the
# outermost central body's orbit.
cdef double LONGEST_TIME = 2.5
cdef double SPHERE_OF_RULE = 2.0  # Hill radii; a lesser body is the central one out to here, where its own orbits end
cdef double QUICK_PASS = 0.12     # of the slowest; a pass that takes less is close
cdef double LOW_PASS = 2.0        # minimum radii; a lower pass is close too, so that its height can be bounded
cdef double TRUE_PERIAPSIS = 0.1  # radians of anomaly; a least distance farther off is no periapsis of its conic
# A node serves a quick pass if it lies within the pass's duration. The tide bends a slow one, so that the conic of a
# node bounds it only within this share of its duration.
cdef double NEAR_A_SLOW_PASS = 0.1
cdef double WIDEST_ANOMALY = 1.3      # radians; farther from its periapsis, a conic says little about the pass
cdef double LEAST_ECCENTRICITY = 0.3  # a rounder conic has too vague a periapsis to be a chart
# Deep in a well the natural speed is high, yet a change that large would undo the rest of the trajectory. So no node's
# is more than this many times the median.
cdef double FASTEST_NODE = 2.0

cdef enum:
    # What a mesh gives in place of its number of nodes.
    TOO_MANY_NODES = -2
    UNFLYABLE = -3

# It is known by its state at one `time`, which is one of its ends.
cdef struct Arc:
    double state[6]
    double time
    double since
    double until
    int64_t system

arc_dtype = np.dtype([("state", float, 6), ("time", float), ("since", float), ("until", float), ("system", np.int64)])

cdef struct LocalScales:
    Py_ssize_t body  # the central body that rules the motion
    double distance  # to the nearest
    double dynamical_time

# Where a node is to be.
cdef struct Place:
    double time
    Py_ssize_t periapsis_of
    bint burns

cdef struct Mesh:
    const Tables* tables
    const Arc* arcs
    Py_ssize_t arc_count
    double spacing           # between nodes, in dynamical times
    Track track
    double* dynamical_times  # at the points of the track
    double slowest
    Place* fixed             # the ends, the burns and the close passes
    Py_ssize_t fixed_count
    Place* places            # those, and the others
    Py_ssize_t count
    Flight* flights
    Node* nodes


cdef void close_mesh(Mesh* mesh) noexcept nogil:
    free(mesh.track.points)
    free(mesh.dynamical_times)
    free(mesh.fixed)
    free(mesh.places)
    free(mesh.flights)
    free(mesh.nodes)


cdef LocalScales local_scales(const Tables* tables, const double* state, double time) noexcept nogil:
    cdef LocalScales scales
    cdef BodyFrame primary, frame
    cdef double primary_mass = tables.bodies[0].mass
    cdef double nearest = SPHERE_OF_RULE
    cdef double widest = 0.0
    cdef double distance, orbit_radius, hill_radii
    cdef Py_ssize_t body
    body_frame(tables, 0, time, &primary)
    scales.body = 0
    scales.distance = distance_between(state, primary.origin)
    cdef double tide = primary_mass / scales.distance**3
    for body in range(1, tables.body_count):
        body_frame(tables, body, time, &frame)
        distance = distance_between(state, frame.origin)
        orbit_radius = distance_between(frame.origin, primary.origin)
        tide += tables.bodies[body].mass / distance**3
        widest = max(widest, orbit_radius)
        scales.distance = min(scales.distance, distance)
        hill_radii = distance / (orbit_radius * cbrt(tables.bodies[body].mass / (3 * primary_mass)))
        if hill_radii < nearest:
            nearest = hill_radii
            scales.body = body
    scales.dynamical_time = min(1.0 / sqrt(tide), LONGEST_TIME * sqrt(widest**3 / primary_mass))
    return scales


cdef int follow_arcs(const Tables* tables, const Arc* arcs, Py_ssize_t count, double tol, Track* track) except -1 nogil:
    cdef Flight* flights = <Flight*>allocate(count, sizeof(Flight))
    cdef Py_ssize_t i
    for i in range(count):
        fly_along(&arcs[i], arcs[i].since + arcs[i].until - arcs[i].time, &flights[i])  # to its other end
    try:
        follow(tables, flights, count, tol, track)
    finally:
        free(flights)
    return 0


cdef inline void fly_along(const Arc* arc, double time, Flight* flight) noexcept nogil:
    memcpy(flight.state, arc.state, sizeof(arc.state))
    flight.time = arc.time
    flight.duration = time - arc.time
    flight.system = arc.system


cdef Py_ssize_t lay_nodes(Mesh* mesh, const Node* ends, const double* burn_times, Py_ssize_t burn_count, double tol,
                          Py_ssize_t most) except -1 nogil:
    """Between two end nodes, along the mesh's arcs. Return their number, or why there are none."""
    cdef const TrackPoint* point
    cdef Py_ssize_t i
    follow_arcs(mesh.tables, mesh.arcs, mesh.arc_count, max(tol, TRACK_TOL), &mesh.track)
    if mesh.track.count == 0:
        return UNFLYABLE
    mesh.dynamical_times = <double*>allocate(mesh.track.count, sizeof(double))
    for i in range(mesh.track.count):
        point = &mesh.track.points[i]
        mesh.dynamical_times[i] = local_scales(mesh.tables, point.state, point.time).dynamical_time
        mesh.slowest = max(mesh.slowest, mesh.dynamical_times[i])

    mesh.fixed = <Place*>allocate(2 + burn_count + mesh.track.count, sizeof(Place))
    for i in range(2):
        mesh.fixed[i] = Place(ends[i].variables[TIME], NO_BODY, False)
    for i in range(burn_count):
        mesh.fixed[2 + i] = Place(burn_times[i], NO_BODY, True)
    mesh.fixed_count = 2 + burn_count
    for i in range(mesh.track.count):
        point = &mesh.track.points[i]
        if point.periapsis_of != NO_BODY and needs_a_node(mesh, point, 2 + burn_count):
            mesh.fixed[mesh.fixed_count] = Place(point.time, point.periapsis_of, False)
            mesh.fixed_count += 1
    qsort(mesh.fixed, mesh.fixed_count, sizeof(Place), by_time)

    mesh.places = <Place*>allocate(most, sizeof(Place))
    for i in range(mesh.fixed_count - 1):
        if not fill_interval(mesh, &mesh.fixed[i], mesh.fixed[i + 1].time, most - 1):
            return TOO_MANY_NODES
    mesh.count += 1

    mesh.nodes = <Node*>allocate(mesh.count, sizeof(Node))
    mesh.nodes[0] = ends[0]
    mesh.nodes[mesh.count - 1] = ends[1]
    if not place_inner_nodes(mesh, tol):
        return UNFLYABLE
    set_scales(mesh.tables, mesh.nodes, mesh.count)
    for i in range(1, mesh.count - 1):
        if mesh.nodes[i].chart == CONIC:
            bound_the_pass(mesh.tables, &mesh.nodes[i])
    return mesh.count


cdef bint needs_a_node(const Mesh* mesh, const TrackPoint* periapsis, Py_ssize_t taken) noexcept nogil:
    """Whether a pass is quick or low, and none of the first so many fixed nodes lies in it."""
    cdef const Body* body = &mesh.tables.bodies[periapsis.periapsis_of]
    cdef BodyFrame frame
    cdef double local[6]
    cdef Py_ssize_t i
    body_frame(mesh.tables, periapsis.periapsis_of, periapsis.time, &frame)
    about_body(&frame, periapsis.state, local)
    cdef double duration = norm(local) / norm(local + 3)
    cdef bint is_quick = duration < QUICK_PASS * mesh.slowest
    if not (is_quick or norm(local) < LOW_PASS * body.min_radius):
        return False
    if local_scales(mesh.tables, periapsis.state, periapsis.time).body != periapsis.periapsis_of:
        return False
    if not fabs(conic_of(local, body.mass).anomaly) < TRUE_PERIAPSIS:
        return False
    for i in range(taken):
        if fabs(periapsis.time - mesh.fixed[i].time) <= (duration if is_quick else NEAR_A_SLOW_PASS * duration):
            return False
    # A periapsis at the join of two arcs can be met by both.
    return mesh.fixed_count == taken or periapsis.time - mesh.fixed[mesh.fixed_count - 1].time > 0.01 * duration


cdef bint fill_interval(Mesh* mesh, const Place* first, double until, Py_ssize_t most) noexcept nogil:
    """Add a fixed place, and others that cut the time to the next into equal numbers of dynamical times."""
    cdef const TrackPoint* points = mesh.track.points
    cdef double since = first.time
    cdef Py_ssize_t begin = 0
    cdef Py_ssize_t i
    while begin < mesh.track.count and points[begin].time <= since:
        begin += 1
    cdef Py_ssize_t end = begin
    cdef double longest = dynamical_time_at(mesh, begin, since)
    while end < mesh.track.count and points[end].time < until:
        longest = max(longest, mesh.dynamical_times[end])
        end += 1
    longest = max(longest, dynamical_time_at(mesh, end, until))
    cdef double least = min(LOCAL_SHARE * longest, GLOBAL_SHARE * mesh.slowest)

    # The density of nodes is integrated twice: to count them, and then to place them.
    cdef Py_ssize_t parts = 0
    cdef Py_ssize_t placed = 1
    cdef double share = INFINITY
    cdef double total, time, density, last_time, last_density, gained
    cdef bint is_long
    cdef int sweep
    for sweep in range(2):
        total = 0.0
        last_time = since
        last_density = 1.0 / (mesh.spacing * max(dynamical_time_at(mesh, begin, since), least))
        for i in range(begin, end + 1):
            time = points[i].time if i < end else until
            density = 1.0 / (mesh.spacing * max(dynamical_time_at(mesh, i, time), least))
            gained = (time - last_time) * (density + last_density) / 2
            while placed < parts and placed * share <= total + gained:
                mesh.places[mesh.count] = Place(last_time + (time - last_time) * (placed * share - total) / gained,
                                                NO_BODY, False)
                mesh.count += 1
                placed += 1
            total += gained
            last_time = time
            last_density = density
        if sweep == 0:
            is_long = until - since > LONG_INTERVAL * mesh.slowest or mesh.fixed_count == 2
            if not mesh.count + total + 2 <= most:
                return False
            parts = max(<Py_ssize_t>floor(total + 0.5), 2 if is_long else 1)
            share = total / parts
            mesh.places[mesh.count] = first[0]
            mesh.count += 1
    return True


cdef double dynamical_time_at(const Mesh* mesh, Py_ssize_t later, double time) noexcept nogil:
    """At a time between one point of the track and the point before it."""
    cdef const TrackPoint* points = mesh.track.points
    if later == mesh.track.count:
        return mesh.dynamical_times[later - 1]
    if later == 0 or points[later].time <= time:
        return mesh.dynamical_times[later]
    cdef double share = (points[later].time - time) / (points[later].time - points[later - 1].time)
    return (1.0 - share) * mesh.dynamical_times[later] + share * mesh.dynamical_times[later - 1]


cdef bint place_inner_nodes(Mesh* mesh, double tol) except -1 nogil:
    """Say whether all could be reached. A burn is the change from the arc that ends there to the one that begins."""
    cdef const Place* place
    cdef Flight* flights
    cdef Py_ssize_t arc = 0
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    mesh.flights = flights = <Flight*>allocate(2 * mesh.count, sizeof(Flight))
    for i in range(1, mesh.count - 1):
        place = &mesh.places[i]
        while arc < mesh.arc_count - 1 and mesh.arcs[arc].until < place.time:
            arc += 1
        fly_along(&mesh.arcs[arc], place.time, &flights[count])
        if place.burns:
            fly_along(&mesh.arcs[min(arc + 1, mesh.arc_count - 1)], place.time, &flights[count + 1])
        count += 1 + place.burns
    fly(mesh.tables, flights, count, tol, False)
    for i in range(count):
        if not isfinite(dot(flights[i].end, flights[i].end, 6)):
            return False

    for i in range(1, mesh.count - 1):
        place = &mesh.places[i]
        make_node(mesh, place, flights, flights + place.burns, &mesh.nodes[i])
        flights += 1 + place.burns
    return True


cdef int make_node(const Mesh* mesh, const Place* place, const Flight* before, const Flight* after,
                   Node* node) except -1 nogil:
    cdef LocalScales scales = local_scales(mesh.tables, before.end, place.time)
    cdef NodeStates states
    cdef double burn[3]
    cdef int j
    node.body = scales.body if place.periapsis_of == NO_BODY else place.periapsis_of
    node.system = before.system
    node.chart = CARTESIAN
    if place.periapsis_of != NO_BODY or (place.burns and is_within_a_pass(mesh, node.body, before.end, place.time)):
        node.chart = CONIC
    node.length = scales.distance
    node.speed = scales.distance / scales.dynamical_time
    node.weight = 1.0
    set_unturned(node.base)
    for j in range(WIDTH):
        node.low[j] = -INFINITY
        node.high[j] = INFINITY
    place_node(mesh.tables, node, place.time, before.end)

    if place.burns:
        for j in range(3):
            burn[j] = after.end[3 + j] - before.end[3 + j]
        chart_states(mesh.tables, NULL, node, False, 1, &node.variables, &states)
        to_axes(states.burn_axes, burn, node.variables + BURN)
    return 0


cdef bint is_within_a_pass(const Mesh* mesh, Py_ssize_t body, const double* state, double time) noexcept nogil:
    """Whether a state lies so deep in a close pass that a conic is the better chart."""
    cdef BodyFrame frame
    cdef double local[6]
    body_frame(mesh.tables, body, time, &frame)
    about_body(&frame, state, local)
    cdef Conic conic = conic_of(local, mesh.tables.bodies[body].mass)
    cdef bint is_quick = norm(local) < QUICK_PASS * mesh.slowest * norm(local + 3)
    cdef bint is_low = norm(local) < LOW_PASS * mesh.tables.bodies[body].min_radius
    return (is_quick or is_low) and fabs(conic.anomaly) < WIDEST_ANOMALY and conic.eccentricity > LEAST_ECCENTRICITY


cdef double median_speed(const Node* nodes, Py_ssize_t count) except -1 nogil:
    cdef double* speeds = <double*>allocate(count, sizeof(double))
    cdef Py_ssize_t i
    for i in range(count):
        speeds[i] = nodes[i].speed
    qsort(speeds, count, sizeof(double), by_time)
    cdef double median = (speeds[(count - 1) // 2] + speeds[count // 2]) / 2
    free(speeds)
    return median


cdef void borrow_sizes(Node* nodes, Py_ssize_t count) noexcept nogil:
    """A node in a close pass or at an end takes its natural sizes from the Cartesian nodes on either side."""
    cdef Py_ssize_t earlier = -1
    cdef Py_ssize_t first, second, i, later
    cdef double share
    for later in range(count + 1):
        if later < count and nodes[later].chart != CARTESIAN:
            continue
        first = earlier if earlier >= 0 else later
        second = later if later < count else earlier
        for i in range(earlier + 1, later if first < count else 0):
            share = <double>(i - earlier) / (later - earlier)
            nodes[i].length = (1.0 - share) * nodes[first].length + share * nodes[second].length
            nodes[i].speed = (1.0 - share) * nodes[first].speed + share * nodes[second].speed
        earlier = later


cdef int set_scales(const Tables* tables, Node* nodes, Py_ssize_t count) except -1 nogil:
    """What an end holds stays held."""
    cdef Variables scale
    cdef Node* node
    cdef double circular_speed
    cdef Py_ssize_t i
    cdef int j
    memset(scale, 0, sizeof(scale))
    borrow_sizes(nodes, count)
    cdef double fastest = FASTEST_NODE * median_speed(nodes, count)
    for i in range(count):
        node = &nodes[i]
        node.speed = min(node.speed, fastest)
        for j in range(3):
            scale[j] = node.length if node.chart == CARTESIAN else 1.0  # 1 suits angles, phases and the logarithm
            scale[3 + j] = node.speed if node.chart == CARTESIAN else 1.0
            scale[BURN + j] = node.speed
        scale[TIME] = node.length / node.speed
        if node.chart == CONIC:
            circular_speed = sqrt(tables.bodies[node.body].mass / exp(node.variables[LOG_PERIAPSIS]))
            scale[ENERGY] = max(node.speed**2, fabs(node.variables[ENERGY]))
            # By Oberth's effect, a smaller burn at the periapsis makes as large a change of the energy.
            scale[TRANSVERSE] = node.speed * min(1.0, node.speed / circular_speed)
            if norm(node.variables + BURN) == 0.0:  # it stays at the periapsis
                scale[ANOMALY] = 0.0
        for j in range(WIDTH):
            if 0 < i < count - 1 or node.scale[j] > 0.0:
                node.scale[j] = scale[j]
    return 0


cdef int bound_the_pass(const Tables* tables, Node* node) except -1 nogil:
    """Bound the height of a close pass, and lift it if it is too low.

    The chart has the periapsis of the orbit before the burn, which may never be reached. So the bound is moved by the
    difference between that and the lowest point of the pass.
    """
    cdef const Body* body = &tables.bodies[node.body]
    cdef NodeStates states
    cdef BodyFrame frame
    cdef double local[6]
    chart_states(tables, NULL, node, False, 1, &node.variables, &states)
    body_frame(tables, node.body, node.variables[TIME], &frame)
    about_body(&frame, states.after, local)
    cdef Conic onward = conic_of(local, body.mass)

    cdef double charted = exp(node.variables[LOG_PERIAPSIS])
    cdef double lowest_before = charted if node.variables[ANOMALY] > 0.0 else norm(local)
    cdef double lowest_after = onward.periapsis if onward.anomaly < 0.0 else norm(local)
    node.low[LOG_PERIAPSIS] = log(max(body.min_radius, 1e-12) * charted / min(lowest_before, lowest_after))
    node.variables[LOG_PERIAPSIS] = max(node.variables[LOG_PERIAPSIS], node.low[LOG_PERIAPSIS])
    node.low[ANOMALY] = -WIDEST_ANOMALY
    node.high[ANOMALY] = WIDEST_ANOMALY
    return 0
