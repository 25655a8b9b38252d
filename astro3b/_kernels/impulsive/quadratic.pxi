# The cost near a feasible trajectory, to second order along the feasible ones, with burns only where there are some.
#
#     minimise    |d|² / 2 + ρ (g · d + dᵀ H d / 2)
#     subject to  the defects unchanged, the bounds on the variables, and the linearised limits
#
# H is the Hessian of the Lagrangian. With the match times held, it has one block for each node.

cdef enum:
    MOST_PINNINGS = 8  # of putting variables on the bounds that they would cross

cdef struct Terms:
    Variables gradient
    double hessian[WIDTH][WIDTH]
    bint binds[WIDTH]  # whether the variable is pressed against its bound
    Variables to_the_bound  # its step, if so

cdef struct QuadraticModel:
    Terms* terms
    signed char* sides  # of the limits that bind
    char* wanted


cdef int open_model(const Problem* problem, QuadraticModel* model) except -1 nogil:
    model.terms = <Terms*>allocate(problem.count, sizeof(Terms))
    model.sides = <signed char*>allocate(problem.limit_count, 1)
    model.wanted = <char*>allocate(problem.count, 1)
    return 0


cdef void close_model(QuadraticModel* model) noexcept nogil:
    free(model.terms)
    free(model.sides)
    free(model.wanted)


cdef void model_the_burns(const Problem* problem, const Point* point, QuadraticModel* model) noexcept nogil:
    """The cost's own terms, in units of the problem's speed. A burn of zero, where |Δv| has a corner, has none.

    With u the burn's direction, the gradient of |Δv| is u, and its Hessian (I − u uᵀ) / |Δv|.
    """
    cdef const double* burn
    cdef const double* scale
    cdef double size, price, sideways
    cdef Py_ssize_t i
    cdef int j, k
    memset(model.terms, 0, problem.count * sizeof(Terms))
    memset(model.sides, 0, problem.limit_count)
    for i in range(problem.count):
        burn = point.variables[i] + BURN
        scale = problem.nodes[i].scale + BURN
        size = norm(burn)
        price = problem.nodes[i].weight / problem.speed
        for j in range(3 if size > 0.0 else 0):
            model.terms[i].gradient[BURN + j] = price * scale[j] * burn[j] / size
            for k in range(3):
                sideways = (j == k) - burn[j] * burn[k] / size**2
                model.terms[i].hessian[BURN + j][BURN + k] = price * scale[j] * scale[k] * sideways / size


cdef void hold_what_binds(Program* program, const QuadraticModel* model, double radius) noexcept nogil:
    """In a program that has just been posed."""
    cdef Py_ssize_t i
    cdef int j
    program.regularisation /= max(radius, 1.0)  # the multipliers grow with the radius, and its error with them
    memcpy(program.sides, model.sides, program.problem.limit_count)
    list_active(program)
    for i in range(program.problem.count):
        for j in range(WIDTH):
            if model.terms[i].binds[j]:
                program.stages[i].low[j] = program.stages[i].high[j] = model.terms[i].to_the_bound[j]


cdef bint solve_quadratic(Program* program, const Point* point, const QuadraticModel* model,
                          double radius) noexcept nogil:
    """Say whether it has a minimum. A bound or a limit that is crossed is held from then on."""
    cdef const Problem* problem = program.problem
    cdef Stage* stage
    cdef Variables force
    cdef bint crosses
    cdef int negative, j
    cdef Py_ssize_t i
    pose(program, point, 0.0, False)
    hold_what_binds(program, model, radius)
    for _ in range(MOST_PINNINGS):
        negative = 0
        for i in range(problem.count):
            negative += minimise_alone(&program.stages[i], &model.terms[i], radius)
        factor(program)
        # By Sylvester's law, the model curves upward along the constraints only if these are equally many.
        if program.negative_pivots != negative:
            return False
        memset(program.multipliers, 0, program.size * sizeof(double))
        find_residuals(program, program.multipliers, False)
        find_direction(program)
        memcpy(program.multipliers, program.direction, program.size * sizeof(double))

        crosses = False
        for i in range(problem.count):
            stage = &program.stages[i]
            force_on(program, i, program.multipliers, force)
            for j in range(WIDTH):
                stage.step[j] += dot(stage.compliance[j], force, WIDTH)
                if not stage.low[j] <= stage.step[j] <= stage.high[j]:
                    stage.low[j] = stage.high[j] = clip(stage.step[j], stage.low[j], stage.high[j])
                    crosses = True
        if not (crosses or activate_worst_limit(program, 0.0)):
            return True
    return False


cdef int minimise_alone(Stage* stage, const Terms* terms, double radius) noexcept nogil:
    """A node's compliance, and the step that it would take with no multipliers. Count its negative curvatures."""
    cdef int columns[WIDTH]
    cdef double matrix[WIDTH * WIDTH]
    cdef Variables force
    cdef int count = 0
    cdef int j, k
    for j in range(WIDTH):
        stage.step[j] = 0.0 if stage.low[j] < stage.high[j] else stage.low[j]
        if stage.low[j] < stage.high[j]:
            columns[count] = j
            count += 1
    for j in range(count):
        force[j] = -radius * (terms.gradient[columns[j]] + dot(terms.hessian[columns[j]], stage.step, WIDTH))
        for k in range(count):
            matrix[j * count + k] = radius * terms.hessian[columns[j]][columns[k]]
        matrix[j * count + j] += stage.metric[columns[j]]
    cdef int negative = invert_symmetric(matrix, count)

    memset(stage.compliance, 0, sizeof(stage.compliance))
    for j in range(count):
        stage.step[columns[j]] = dot(matrix + j * count, force, count)
        for k in range(count):
            stage.compliance[columns[j]][columns[k]] = matrix[j * count + k]
    return negative


cdef double predicted_gain(const Program* program, const QuadraticModel* model) noexcept nogil:
    """Of the program's step; 0 if that goes beyond a variable's scale, where the model means nothing."""
    cdef const double* step
    cdef double change = 0.0
    cdef Py_ssize_t i
    cdef int j
    for i in range(program.problem.count):
        step = &program.stages[i].step[0]
        for j in range(WIDTH):
            if not fabs(step[j]) < 1.0:
                return 0.0
            change += step[j] * (model.terms[i].gradient[j] + dot(model.terms[i].hessian[j], step, WIDTH) / 2)
    return -change * program.problem.speed


cdef bint build_model(Problem* problem, Program* program, const Point* point, Point* nudged, double radius,
                      QuadraticModel* model) except -1 nogil:
    """Say whether there is one. A short step, which needs no curvature of the constraints, gives the multipliers."""
    cdef const Stage* stage
    cdef Py_ssize_t i
    cdef int j
    radius = min(radius, 1.0)
    model_the_burns(problem, point, model)
    if not solve_quadratic(program, point, model, radius):
        return False
    for i in range(program.size):
        program.multipliers[i] /= radius

    for i in range(problem.count):
        stage = &program.stages[i]
        for j in range(WIDTH):
            model.terms[i].binds[j] = stage.low[j] == stage.high[j] and fabs(stage.low[j]) < ON_THE_BOUND
    note_binding_limits(program, model, ON_THE_BOUND)
    add_curvature(problem, program, point, nudged, model)
    return True


cdef void note_binding_limits(const Program* program, QuadraticModel* model, double near) noexcept nogil:
    """Those that the program holds, and to which its point is that near."""
    cdef const Row* row
    cdef bint lies_on_it
    cdef Py_ssize_t i
    for i in range(program.problem.limit_count):
        row = &program.point.rows[i]
        lies_on_it = min(row.upper - row.value, row.value - row.lower) < near
        model.sides[i] = program.sides[i] if lies_on_it else 0


cdef int add_curvature(Problem* problem, Program* program, const Point* point, Point* nudged,
                       QuadraticModel* model) except -1 nogil:
    """The Hessian of multipliers · constraints, by forward differences of its gradient.

    One variable of every node is nudged at once. Under low thrust the cost's curvature is added too, and the throttles
    are left out.
    """
    cdef Variables force
    cdef Variables nudged_force
    cdef double half
    cdef Py_ssize_t i, number
    cdef int j, k
    for j in range(WIDTH):
        if BURN <= j < BURN + 3 if problem.has_cells else j == LOG_STRETCH:
            continue
        memcpy(nudged.variables, point.variables, problem.count * sizeof(Variables))
        for i in range(problem.count):
            model.wanted[i] = not model.terms[i].binds[j]
            nudged.variables[i][j] += NUDGE * problem.nodes[i].scale[j]
        fly_segments(problem, nudged, point, model.wanted)
        for i in range(0 if problem.has_cells else program.intervals):  # a stretch is no constraint
            for k in range(2):
                nudged.intervals[i].by_node[k][TIME][STRETCH] = point.intervals[i].by_node[k][TIME][STRETCH]
        for i in range(program.active_count):
            number = program.active[i]
            evaluate_limit(problem, &problem.limits[number], nudged, &nudged.rows[number])
            for k in range(WIDTH):
                nudged.rows[number].by_node[0][k] *= nudged.rows[number].size / point.rows[number].size

        for i in range(problem.count):
            if not model.wanted[i]:
                continue
            force_on(program, i, program.multipliers, force)
            program.point = nudged
            force_on(program, i, program.multipliers, nudged_force)
            program.point = point
            if problem.has_cells:
                add_cost_gradient(problem, point, i, -1.0, force)
                add_cost_gradient(problem, nudged, i, -1.0, nudged_force)
                memcpy(nudged_force + BURN, force + BURN, 3 * sizeof(double))
            for k in range(WIDTH):
                half = (force[k] - nudged_force[k]) / (2 * NUDGE)
                if isfinite(half):
                    model.terms[i].hessian[j][k] += half
                    model.terms[i].hessian[k][j] += half
    return 0
