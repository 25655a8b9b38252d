# The linear algebra that every step shares: the equations for the multipliers.
#
# A step d of the scaled variables answers to the multipliers y of the defects and z of the limits: it changes by
# −P (Aᵀ δy + Gᵀ δz), where A and G are their Jacobians, and the compliance P has one block for each node. So the
# multipliers obey a system with the matrix A P Aᵀ + D, which is block tridiagonal, bordered by the few limits that are
# active. D is the damping. It is factored as L D Lᵀ, in a time that is proportional to the number of nodes.

cdef extern from "impulsive/eights.h" nogil:
    void add_eight(double* total, double factor, const double* vector)
    double dot_eight(const double* a, const double* b)

# Added to each pivot. It keeps a singular system finite, and leaves an error that the next iteration removes.
cdef double REGULARISATION = 1e-13
# A bound or a limit that is this near, in scaled variables, is one on which the trajectory lies.
cdef double ON_THE_BOUND = 1e-6

cdef struct Stage:
    Variables metric  # the diagonal of the form that measures a step
    Variables low     # the bounds on the step; both are 0 for a variable that is held
    Variables high
    Variables drift   # the step that costs nothing, from which its length is measured
    Variables step
    double compliance[WIDTH][WIDTH]
    double threshold  # of a throttle

# The rows of one interval, in the upper half of the matrix: their entries for that interval, and for the next.
cdef struct Block:
    double own[PADDED][PADDED]
    double onward[PADDED][PADDED]
    double inverse_pivots[PADDED]

# A vector of multipliers or of residuals has PADDED entries for each interval, and then one for each limit.
cdef struct Program:
    const Problem* problem
    const Point* point
    Py_ssize_t intervals
    Py_ssize_t first_row  # the place of the limits in a vector
    Py_ssize_t size
    double damping
    double regularisation
    Stage* stages
    Block* blocks
    signed char* sides    # for each limit: +1 or −1 if it is held at its upper or lower bound, and otherwise 0
    double* multipliers
    double* residuals
    double* direction
    double* trial
    # The border: the active limits, (A P Aᵀ + D)⁻¹ A P Gᵀ for each, and their own system.
    Py_ssize_t active_count
    Py_ssize_t* active
    double* responses
    double* border
    int negative_pivots

cdef enum:
    MOST_ACTIVE = 40  # limits; more than that would leave next to nothing free


cdef int open_program(const Problem* problem, Program* program) except -1 nogil:
    cdef Py_ssize_t most = min(problem.limit_count, <Py_ssize_t>MOST_ACTIVE)
    program.problem = problem
    program.intervals = problem.count - 1
    program.first_row = PADDED * program.intervals
    program.size = program.first_row + problem.limit_count
    program.stages = <Stage*>allocate(problem.count, sizeof(Stage))
    program.blocks = <Block*>allocate(problem.count, sizeof(Block))
    program.sides = <signed char*>allocate(problem.limit_count, 1)
    program.active = <Py_ssize_t*>allocate(most, sizeof(Py_ssize_t))
    program.border = <double*>allocate(most * most, sizeof(double))
    program.multipliers = <double*>allocate((4 + most) * program.size, sizeof(double))
    program.residuals = program.multipliers + program.size
    program.direction = program.residuals + program.size
    program.trial = program.direction + program.size
    program.responses = program.trial + program.size
    return 0


cdef void close_program(Program* program) noexcept nogil:
    free(program.stages)
    free(program.blocks)
    free(program.sides)
    free(program.active)
    free(program.border)
    free(program.multipliers)


cdef void pose(Program* program, const Point* point, double damping, bint new_burns) noexcept nogil:
    """Begin a program at that point, with no limit active. Without `new_burns`, the burns that are zero are held."""
    cdef const Problem* problem = program.problem
    cdef const Node* node
    cdef Stage* stage
    cdef bint may_burn
    cdef Py_ssize_t i
    cdef int j
    program.point = point
    program.damping = damping
    program.regularisation = REGULARISATION
    memset(program.sides, 0, problem.limit_count)
    memset(program.multipliers, 0, program.size * sizeof(double))
    for i in range(problem.count):
        node = &problem.nodes[i]
        stage = &program.stages[i]
        may_burn = new_burns or problem.has_cells or norm(point.variables[i] + BURN) > 0.0
        stage.threshold = 0.0
        for j in range(WIDTH):
            stage.metric[j] = 1.0
            stage.drift[j] = 0.0
            stage.low[j] = stage.high[j] = 0.0
            if node.scale[j] > 0.0 and (j < BURN or may_burn):
                stage.low[j] = (node.low[j] - point.variables[i][j]) / node.scale[j]
                stage.high[j] = (node.high[j] - point.variables[i][j]) / node.scale[j]
        if problem.elastic:  # each interval is a spring, and a shift of all the times counts as one variable's change
            stage.metric[TIME] = 1.0 / problem.count


cdef void force_on(const Program* program, Py_ssize_t i, const double* multipliers, double* force) noexcept nogil:
    """−(Aᵀ y + Gᵀ z) at node i."""
    cdef const Interval* intervals = program.point.intervals
    cdef Py_ssize_t k, number
    cdef int j, side
    for j in range(WIDTH):
        force[j] = 0.0
        if i < program.intervals:
            force[j] -= dot_eight(intervals[i].by_node[0][j], multipliers + PADDED * i)
        if i > 0:
            force[j] -= dot_eight(intervals[i - 1].by_node[1][j], multipliers + PADDED * (i - 1))
    for k in range(program.active_count):
        number = program.active[k]
        for side in range(2):
            if program.problem.limits[number].nodes[side] == i:
                add_multiple(force, -multipliers[program.first_row + number],
                             program.point.rows[number].by_node[side], WIDTH)


cdef double row_after_step(const Program* program, Py_ssize_t number) noexcept nogil:
    cdef const Row* row = &program.point.rows[number]
    cdef const int64_t* nodes = &program.problem.limits[number].nodes[0]
    return (row.value + dot(row.by_node[0], program.stages[nodes[0]].step, WIDTH)
            + dot(row.by_node[1], program.stages[nodes[1]].step, WIDTH))


cdef inline double damping_of_row(const Program* program, Py_ssize_t number) noexcept nogil:
    """A limit on times is linear, so a step can meet it exactly."""
    return 0.0 if program.problem.limits[number].kind == TIME_APART else program.damping


cdef inline double slack_of_stretch(const Problem* problem) noexcept nogil:
    """Between burns, a stretch is no equation, but costs its square."""
    return 0.0 if problem.has_cells else 1.0


cdef double find_residuals(Program* program, const double* multipliers, bint with_defects) noexcept nogil:
    """What the step leaves of the equations and of the active limits, less what the damping excuses: the largest."""
    cdef const Interval* interval
    cdef const Row* row
    cdef double own[PADDED]
    cdef double slack = slack_of_stretch(program.problem)
    cdef double largest = 0.0
    cdef double left
    cdef Py_ssize_t i, number
    cdef int j, side
    for i in range(program.intervals):
        interval = &program.point.intervals[i]
        for j in range(PADDED):
            own[j] = interval.residuals[j] if with_defects else 0.0
        for side in range(2):
            own[STRETCH] -= slack * program.stages[i + side].drift[TIME] * interval.by_node[side][TIME][STRETCH]
            for j in range(WIDTH):
                add_eight(own, program.stages[i + side].step[j], interval.by_node[side][j])
        add_multiple(own, -program.damping, multipliers + PADDED * i, 6)
        own[STRETCH] -= slack * multipliers[PADDED * i + STRETCH]
        for j in range(PADDED):
            largest = max(largest, fabs(own[j]))
        memcpy(program.residuals + PADDED * i, own, sizeof(own))
    memset(program.residuals + program.first_row, 0, program.problem.limit_count * sizeof(double))
    for i in range(program.active_count):
        number = program.active[i]
        row = &program.point.rows[number]
        left = row_after_step(program, number) - (row.upper if program.sides[number] > 0 else row.lower)
        left -= damping_of_row(program, number) * multipliers[program.first_row + number]
        program.residuals[program.first_row + number] = left
        largest = max(largest, fabs(left))
    return largest


cdef void list_active(Program* program) noexcept nogil:
    cdef Py_ssize_t number
    program.active_count = 0
    for number in range(program.problem.limit_count):
        if program.sides[number]:
            program.active[program.active_count] = number
            program.active_count += 1


cdef bint activate_worst_limit(Program* program, double slack) noexcept nogil:
    """Hold the limit that the step crosses by most, if any by more than `slack`."""
    cdef const Row* row
    cdef double value, excess
    cdef Py_ssize_t number
    cdef Py_ssize_t worst = -1
    cdef signed char side = 0
    for number in range(program.problem.limit_count if program.active_count < MOST_ACTIVE else 0):
        row = &program.point.rows[number]
        value = row_after_step(program, number)
        excess = max(value - row.upper, row.lower - value)
        if not program.sides[number] and excess > slack:
            slack = excess
            worst = number
            side = 1 if value > row.upper else -1
    if worst >= 0:
        program.sides[worst] = side
        list_active(program)
    return worst >= 0


cdef void factor(Program* program) noexcept nogil:
    """For the present compliances. It counts the negative pivots."""
    cdef Py_ssize_t i
    for i in range(program.intervals + 1):
        add_node(program, i)
    program.negative_pivots = 0
    for i in range(program.intervals):
        eliminate(program, i)
    factor_border(program)


cdef void add_node(Program* program, Py_ssize_t i) noexcept nogil:
    """Its part of A P Aᵀ. The first and the last node are given an interval of zeros on their outer side."""
    cdef const Stage* stage = &program.stages[i]
    cdef const Interval* before = &program.point.intervals[i - 1 if i > 0 else program.intervals]
    cdef const Interval* after = &program.point.intervals[i]
    cdef double responses[2][WIDTH][PADDED]  # P Aᵀ, for those two intervals
    cdef double sums[3][PADDED]
    cdef int a, j, k
    memset(responses, 0, sizeof(responses))
    for j in range(WIDTH):
        for k in range(WIDTH):
            if stage.compliance[j][k] != 0.0:
                add_eight(responses[0][j], stage.compliance[j][k], before.by_node[1][k])
                add_eight(responses[1][j], stage.compliance[j][k], after.by_node[0][k])
    for a in range(PADDED):
        memset(sums, 0, sizeof(sums))
        for j in range(WIDTH):
            add_eight(sums[0], before.by_node[1][j][a], responses[0][j])
            add_eight(sums[1], before.by_node[1][j][a], responses[1][j])
            add_eight(sums[2], after.by_node[0][j][a], responses[1][j])
        memcpy(program.blocks[i].own[a], sums[2], sizeof(sums[2]))
        if i > 0:
            add_eight(program.blocks[i - 1].own[a], 1.0, sums[0])
            memcpy(program.blocks[i - 1].onward[a], sums[1], sizeof(sums[1]))


cdef void eliminate(Program* program, Py_ssize_t i) noexcept nogil:
    """Take the rows of interval i from those below them, which leaves the rows of D Lᵀ."""
    cdef Block* block = &program.blocks[i]
    cdef double pivot, slack
    cdef int a, k
    for k in range(PADDED):
        slack = program.damping if k < STRETCH else slack_of_stretch(program.problem) if k == STRETCH else 0.0
        pivot = block.own[k][k] + slack + program.regularisation
        program.negative_pivots += pivot < 0.0
        block.inverse_pivots[k] = 1.0 / pivot
        for a in range(k + 1, PADDED):
            add_eight(block.own[a], -block.own[k][a] * block.inverse_pivots[k], block.own[k])
            add_eight(block.onward[a], -block.own[k][a] * block.inverse_pivots[k], block.onward[k])
    for a in range(PADDED):
        for k in range(PADDED):
            add_eight(block[1].own[a], -block.onward[k][a] * block.inverse_pivots[k], block.onward[k])


cdef void substitute(const Program* program, double* vector) noexcept nogil:
    """Multiply the intervals' part of a vector by (A P Aᵀ + D)⁻¹."""
    cdef const Block* block
    cdef double own[PADDED]
    cdef double later[PADDED]
    cdef Py_ssize_t i
    cdef int a, k
    memset(later, 0, sizeof(later))
    for i in range(program.intervals):
        block = &program.blocks[i]
        add_eight(later, 1.0, vector + PADDED * i)
        memcpy(own, later, sizeof(own))
        memset(later, 0, sizeof(later))
        for k in range(PADDED):
            for a in range(k + 1, PADDED):
                own[a] -= own[k] * block.inverse_pivots[k] * block.own[k][a]
            add_eight(later, -own[k] * block.inverse_pivots[k], block.onward[k])
            vector[PADDED * i + k] = own[k]
    memset(later, 0, sizeof(later))
    for i in range(program.intervals - 1, -1, -1):
        block = &program.blocks[i]
        for k in range(PADDED - 1, -1, -1):
            own[k] = vector[PADDED * i + k] - dot_eight(block.onward[k], later)
            for a in range(PADDED - 1, k, -1):
                own[k] -= block.own[k][a] * own[a]
            own[k] *= block.inverse_pivots[k]
        memcpy(later, own, sizeof(own))
        memcpy(vector + PADDED * i, later, sizeof(later))


cdef void couple_row(const Program* program, Py_ssize_t number, double* coupling) noexcept nogil:
    """A P Gᵀ and G P Gᵀ, for one limit."""
    cdef const Limit* limits = program.problem.limits
    cdef const Point* point = program.point
    cdef Variables step
    cdef Py_ssize_t i, k, other
    cdef int j, side, other_side
    memset(coupling, 0, program.size * sizeof(double))
    for side in range(2):
        i = limits[number].nodes[side]
        for j in range(WIDTH):
            step[j] = dot(program.stages[i].compliance[j], point.rows[number].by_node[side], WIDTH)
            if i > 0:
                add_eight(coupling + PADDED * (i - 1), step[j], point.intervals[i - 1].by_node[1][j])
            if i < program.intervals:
                add_eight(coupling + PADDED * i, step[j], point.intervals[i].by_node[0][j])
        for k in range(program.active_count):
            other = program.active[k]
            for other_side in range(2):
                if limits[other].nodes[other_side] == i:
                    coupling[program.first_row + other] += dot(point.rows[other].by_node[other_side], step, WIDTH)


cdef void factor_border(Program* program) noexcept nogil:
    """The inverse of the active limits' own system, once the intervals' multipliers have been eliminated."""
    cdef Py_ssize_t count = program.active_count
    cdef double* coupling = program.trial
    cdef double* response
    cdef double entry
    cdef Py_ssize_t j, k
    for k in range(count):
        response = program.responses + k * program.size
        couple_row(program, program.active[k], coupling)
        memcpy(response, coupling, program.size * sizeof(double))
        substitute(program, response)
        for j in range(k + 1):
            entry = coupling[program.first_row + program.active[j]]
            if j == k:
                entry += damping_of_row(program, program.active[k]) + 10 * program.regularisation * (1.0 + fabs(entry))
            entry -= dot(coupling, program.responses + j * program.size, program.first_row)
            program.border[k * count + j] = program.border[j * count + k] = entry
    program.negative_pivots += invert_symmetric(program.border, count)


cdef int invert_symmetric(double* matrix, Py_ssize_t size) noexcept nogil:
    """In place, by Gauss and Jordan's method. Return the number of negative pivots, and so of eigenvalues."""
    cdef double pivot, multiple
    cdef int negative = 0
    cdef Py_ssize_t j, k
    for k in range(size):
        pivot = matrix[k * size + k]
        negative += pivot < 0.0
        matrix[k * size + k] = 1.0
        for j in range(size):
            matrix[k * size + j] /= pivot
        for j in range(size):
            if j != k:
                multiple = matrix[j * size + k]
                matrix[j * size + k] = 0.0
                add_multiple(matrix + j * size, -multiple, matrix + k * size, size)
    return negative


cdef void find_direction(Program* program) noexcept nogil:
    """The change of the multipliers that removes the residuals, if the compliances stay as they were factored."""
    cdef Py_ssize_t count = program.active_count
    cdef double left[MOST_ACTIVE]
    cdef double change
    cdef Py_ssize_t k
    memset(program.direction, 0, program.size * sizeof(double))
    memcpy(program.direction, program.residuals, program.first_row * sizeof(double))
    substitute(program, program.direction)
    for k in range(count):
        left[k] = program.residuals[program.first_row + program.active[k]]
        left[k] -= dot(program.responses + k * program.size, program.residuals, program.first_row)
    for k in range(count):
        change = dot(program.border + k * count, left, count)
        program.direction[program.first_row + program.active[k]] = change
        add_multiple(program.direction, -change, program.responses + k * program.size, program.first_row)


cdef void move(const Program* program, Point* moved) noexcept nogil:
    """The variables after the step, within their bounds. `moved` may be the program's own point."""
    cdef const Node* node
    cdef double value
    cdef Py_ssize_t i
    cdef int j
    for i in range(program.problem.count):
        node = &program.problem.nodes[i]
        for j in range(WIDTH):
            value = program.point.variables[i][j] + program.stages[i].step[j] * node.scale[j]
            moved.variables[i][j] = clip(value, node.low[j], node.high[j])
