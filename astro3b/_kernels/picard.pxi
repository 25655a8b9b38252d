# One step of collocation at the Gauss–Lobatto nodes, one node to a lane.
#
# Picard's iteration integrates the accelerations at the nodes twice, until the positions settle. Point masses are
# cheap and are evaluated in every iteration. The perturbations are dear, and are held while the positions settle.

cdef enum:
    NODES = 16
    GROUPS = 8            # room for the narrowest vectors; NODES // LANES are used
    MOST_ITERATIONS = 40
    MOST_PASSES = 8       # evaluations of the perturbations

# The step's end is of twice the order of its polynomial, so the polynomial's last terms may be this many tolerances.
cdef double TAIL_ALLOWED = 10.0
# The relative size of the differences that give the perturbations' gradient, about the root of the rounding.
cdef double NUDGE = 3e-8

cdef struct Rule:
    double fraction[NODES]      # of the step, at each node
    double weight[NODES]        # for barycentric interpolation
    double once[NODES][NODES]   # [j][i]: the share of node j in the integral up to node i
    double twice[NODES][NODES]
    double tail[2][NODES]       # gives the last two Legendre coefficients

# One number at each node.
cdef union Nodal:
    vec group[GROUPS]
    double node[NODES]

cdef struct Step:
    Forces forces
    double tol
    bint has_own_force
    bint failed                 # the user's force raised an error
    void* own_force             # if it has to be called in Python
    Program program             # the user's events, and then the force if that was traced
    const double* own_parameters
    int own_count
    int crossing_count
    double rounding[MAX_EVENTS]  # the size that the rounding of each of those events scales with
    const double* switches      # the times at which it may jump, in rising order
    Py_ssize_t switch_count
    double smooth_from          # the times about this step for which it is asked
    double smooth_until
    double time
    double length
    double start[6]
    double speed                # what errors of velocity are measured against
    double distance             # to the nearest body
    int degrees[MAX_FIELDS]
    Moment at[GROUPS]
    Nodal state[6]
    Nodal extra[3]              # the perturbations
    Nodal acceleration[3]
    Nodal matrix[6][6]          # the transition matrix from the start of the flight: [column][row]

cdef Rule RULE


cdef make_rule():
    legendre = np.polynomial.legendre
    x = np.concatenate([[-1.0], np.sort(legendre.Legendre.basis(NODES - 1).deriv().roots().real), [1.0]])
    x = (x - x[::-1]) / 2
    to_series = np.linalg.inv(legendre.legvander(x, NODES - 1))
    RULE.fraction = (x + 1) / 2
    RULE.weight = 1 / legendre.Legendre.basis(NODES - 1)(x)
    once, twice = [legendre.legval(x, legendre.legint(to_series, times, lbnd=-1, scl=0.5)) for times in (1, 2)]
    once[:, 0] = twice[:, 0] = 0.0
    RULE.once, RULE.twice, RULE.tail = once, twice, to_series[NODES - 2:]


make_rule()


cdef inline vec load(const double* values, int group) noexcept nogil:
    cdef vec loaded
    memcpy(&loaded, values + group * LANES, sizeof(vec))
    return loaded


cdef inline double largest(vec values) noexcept nogil:
    """A NaN passes through."""
    cdef double most = lane(values, 0)
    cdef int i
    for i in range(1, LANES):
        if not lane(values, i) <= most:
            most = lane(values, i)
    return most


cdef void integrate(const double* start, double h, const Nodal* acceleration, Nodal* state) noexcept nogil:
    """The positions and velocities at the nodes."""
    cdef vec once[3]
    cdef vec twice[3]
    cdef int axis, g, j
    for g in range(NODES // LANES):
        once[0] = once[1] = once[2] = twice[0] = twice[1] = twice[2] = splat(0.0)
        for j in range(NODES):
            once[0] += acceleration[0].node[j] * load(RULE.once[j], g)
            once[1] += acceleration[1].node[j] * load(RULE.once[j], g)
            once[2] += acceleration[2].node[j] * load(RULE.once[j], g)
            twice[0] += acceleration[0].node[j] * load(RULE.twice[j], g)
            twice[1] += acceleration[1].node[j] * load(RULE.twice[j], g)
            twice[2] += acceleration[2].node[j] * load(RULE.twice[j], g)
        for axis in range(3):
            state[axis].group[g] = start[axis] + h * (start[3 + axis] * load(RULE.fraction, g) + h * twice[axis])
            state[3 + axis].group[g] = start[3 + axis] + h * once[axis]


cdef void move_nodes(Step* s) noexcept nogil:
    cdef int g, i
    integrate(s.start, s.length, s.acceleration, s.state)
    for g in range(NODES // LANES):
        for i in range(6):
            s.at[g].state[i] = s.state[i].group[g]


cdef bint settle(Step* s) noexcept nogil:
    """Picard's iteration, with the perturbations held. Return whether it converged."""
    cdef vec total[3]
    cdef vec moved
    cdef double change
    cdef double before = INFINITY
    cdef int g, i
    for _ in range(MOST_ITERATIONS):
        moved = splat(0.0)
        for g in range(NODES // LANES):
            point_masses(&s.forces, &s.at[g], total)
            for i in range(3):
                total[i] += s.extra[i].group[g]
                moved += vabs(total[i] - s.acceleration[i].group[g])
                s.acceleration[i].group[g] = total[i]
        move_nodes(s)
        change = largest(moved) * fabs(s.length) / s.speed
        if change < s.tol or before <= change < 1e-10:  # the second: it has come down to the rounding
            return True
        before = change
    return False


cdef void add_own_force(Step* s, Nodal* total) noexcept with gil:
    """`own_force` is a list of the user's function, to which an error that it raises is appended."""
    cdef double[:, ::1] rows = np.empty((NODES, 7))
    cdef const double[:, :] found
    cdef int i, j
    for j in range(NODES):
        rows[j, 0] = min(max(lane(s.at[j // LANES].time, j % LANES), s.smooth_from), s.smooth_until)
        for i in range(6):
            rows[j, 1 + i] = lane(s.at[j // LANES].state[i], j % LANES)
    try:
        found = (<list>s.own_force)[0](np.asarray(rows)[:, 0], np.asarray(rows)[:, 1:])
    except BaseException as error:
        (<list>s.own_force).append(error)
        s.failed = True
        return
    for j in range(NODES):
        for i in range(3):
            total[i].node[j] += found[j, i]


cdef void set_arguments(const Step* s, const Moment* now, int column) noexcept nogil:
    """Of the program. Its parameters are the states of all the bodies or of none, and then the flight's own."""
    cdef int first_own = s.program.parameter_count - s.own_count
    cdef int n
    for n in range(6):
        s.program.series[n * STRIDE + column] = now.state[n]
    s.program.time[column] = now.time
    for n in range(first_own):
        s.program.time[(n + 1) * STRIDE + column] = now.body[n // 6][n % 6]
    for n in range(s.own_count):
        s.program.time[(first_own + n + 1) * STRIDE + column] = splat(s.own_parameters[n])


cdef void add_traced_force(Step* s, Nodal* total) noexcept nogil:
    cdef int g, i
    for g in range(NODES // LANES):
        set_arguments(s, &s.at[g], 0)
        evaluate(&s.program, 0)
        for i in range(3):
            total[i].group[g] += s.program.outputs.rows[s.crossing_count + i].first[0]


cdef void perturb(Step* s, Nodal* total) noexcept nogil:
    cdef vec found[3]
    cdef int g, i
    for g in range(NODES // LANES):
        perturbations(&s.forces, s.degrees, &s.at[g], found)
        for i in range(3):
            total[i].group[g] = found[i]
    if s.own_force != NULL and not s.failed:
        add_own_force(s, total)
    elif s.own_force == NULL and s.has_own_force:
        add_traced_force(s, total)


cdef void choose_degrees(Step* s) noexcept nogil:
    """Leave out the degrees that have faded below the tolerance at the nearest node. No coefficient exceeds 1."""
    cdef const Gravity* field
    cdef vec away[3]
    cdef double square
    cdef int g, i, k
    for k in range(s.forces.fields):
        field = &s.forces.gravity[k]
        square = INFINITY
        for g in range(NODES // LANES):
            for i in range(3):
                away[i] = s.at[g].state[i] - s.at[g].body[<int>field.body][i]
            square = min(square, -largest(-dot(away, away)))
        s.degrees[k] = <int>field.degree
        if square > 1.01 * field.radius * field.radius:
            s.degrees[k] = <int>min(field.degree, 1.0 + 2.0 * log(s.tol) / log(field.radius * field.radius / square))


cdef double tail_of(const Step* s) noexcept nogil:
    """The last terms of the velocity's polynomial, over what is allowed."""
    cdef double most = 0.0
    cdef double term
    cdef int axis, j, k
    for axis in range(3):
        for k in range(2):
            term = 0.0
            for j in range(NODES):
                term += RULE.tail[k][j] * s.acceleration[axis].node[j]
            most = max(most, fabs(term))
    return most * fabs(s.length) / (2 * NODES * s.speed * TAIL_ALLOWED * s.tol)


cdef double solve(Step* s, double h) noexcept nogil:
    """Find the step of length h. Return its error over what is allowed; infinity if it does not converge."""
    cdef Nodal fresh[3]
    cdef double change, tail
    cdef double before = 0.0
    cdef int g, i, j, turn
    s.length = h
    memset(s.extra, 0, sizeof(s.extra))
    memset(s.acceleration, 0, sizeof(s.acceleration))
    for g in range(NODES // LANES):
        s.at[g].time = s.time + h * load(RULE.fraction, g)
        prepare(&s.forces, s.time + 0.5 * h, &s.at[g])
    move_nodes(s)
    if not settle(s):
        return INFINITY
    choose_degrees(s)
    for turn in range(MOST_PASSES):
        tail = tail_of(s)
        if tail > 1.0 and turn < 2:
            return tail
        perturb(s, fresh)
        change = 0.0
        for i in range(3):
            for j in range(NODES):
                change = max(change, fabs((fresh[i].node[j] - s.extra[i].node[j]) * h) / s.speed)
        memcpy(s.extra, fresh, sizeof(fresh))
        if s.failed or not settle(s):
            return INFINITY
        # The changes shrink by a steady factor, so the next is known without another pass.
        if change < max(s.tol, 1e-14) or change * change < s.tol * before:
            return tail_of(s)
        before = change
    return INFINITY


cdef void gradients(Step* s, Nodal slopes[6][3]) noexcept nogil:
    """Of the acceleration by each component of the state: exact for point masses, by differences for the rest."""
    cdef Nodal base[3]
    cdef vec away[3]
    cdef vec square, pull
    cdef double nudge
    cdef int b, g, i, j
    memset(slopes, 0, 18 * sizeof(Nodal))
    perturb(s, base)
    for j in range(6 if s.has_own_force else 3):
        nudge = NUDGE * (s.distance if j < 3 else s.speed)
        for g in range(NODES // LANES):
            s.at[g].state[j] += nudge
        perturb(s, slopes[j])
        for g in range(NODES // LANES):
            for i in range(3):
                slopes[j][i].group[g] = (slopes[j][i].group[g] - base[i].group[g]) / (
                    s.at[g].state[j] - s.state[j].group[g])
            s.at[g].state[j] = s.state[j].group[g]
    for g in range(NODES // LANES):
        for b in range(s.forces.bodies):
            for i in range(3):
                away[i] = s.at[g].state[i] - s.at[g].body[b][i]
            square = dot(away, away)
            pull = splat(s.forces.mass[b]) / (square * vsqrt(square))
            for j in range(3):
                slopes[j][j].group[g] -= pull
                for i in range(3):
                    slopes[j][i].group[g] += (3.0 * pull / square) * away[i] * away[j]


cdef void solve_matrix(Step* s, const double* matrix) noexcept nogil:
    """The transition matrix at the nodes, from that at the start, by the same iteration on each column."""
    cdef Nodal slopes[6][3]
    cdef Nodal acceleration[3]
    cdef double start[6]
    cdef vec total, moved, size
    cdef int c, g, i, j, turn
    gradients(s, slopes)
    for c in range(6):
        for i in range(6):
            start[i] = matrix[6 * i + c]
        memset(acceleration, 0, sizeof(acceleration))
        for turn in range(MOST_ITERATIONS):
            integrate(start, s.length, acceleration, s.matrix[c])
            if turn > 0 and largest(moved) <= max(s.tol, 1e-14) * largest(size):
                break
            moved = size = splat(0.0)
            for g in range(NODES // LANES):
                for i in range(3):
                    total = splat(0.0)
                    for j in range(6 if s.has_own_force else 3):
                        total += slopes[j][i].group[g] * s.matrix[c][j].group[g]
                    moved += vabs(total - acceleration[i].group[g])
                    size += vabs(total)
                    acceleration[i].group[g] = total


cdef void interpolate(const Nodal* values, int count, double fraction, double* result) noexcept nogil:
    """The barycentric formula, for `count` quantities."""
    cdef double total = 0.0
    cdef double share
    cdef int i, j
    memset(result, 0, count * sizeof(double))
    for j in range(NODES):
        if fraction == RULE.fraction[j]:
            for i in range(count):
                result[i] = values[i].node[j]
            return
        share = RULE.weight[j] / (fraction - RULE.fraction[j])
        total += share
        for i in range(count):
            result[i] += share * (values[i].node[j] - values[i].node[0])
    for i in range(count):
        result[i] = values[i].node[0] + result[i] / total
