# The proximal Newton method, for a trajectory under low thrust.
#
# Its program is that of a cone step, with the Lagrangian's curvature in all the variables but the throttles. So cells
# still switch on and off within a step. The Hessian need not be definite, and then the dual function is not concave:
# its stationary point is found by Newton's method on the residuals, and its kind is told from the pivots.

cdef enum:
    MOST_CURVED_ITERATIONS = 25  # five are usual
    MOST_HALVINGS = 8

cdef double RADIUS_FOR_PRICES = 1e4  # so large that it does not shorten the step
cdef double SLIGHT_LOSS = 1e-5  # of the cost; removing the last defects may take that much
cdef double NEAR_THE_BOUND = 2e-3  # in scaled variables; removing the defects takes a point that far off one
cdef double LEAST_THRUST_GAIN = 1e-8  # of the cost


cdef bint solve_for_prices(Solver* solver, double radius) noexcept nogil:
    """The cone program, from the last one's prices."""
    resume(solver, radius)
    if not solve_convex(&solver.program, radius, cone_tol(&solver.problem)):
        return False
    note_prices(solver, radius)
    return True


cdef bint model_the_cells(Solver* solver, double radius) except -1 nogil:
    """Say whether there is a model. A short cone step gives the multipliers, and the bounds that bind."""
    cdef Problem* problem = &solver.problem
    cdef Program* program = &solver.program
    cdef Terms* terms
    cdef const Stage* stage
    cdef bint is_stopped
    cdef Py_ssize_t i
    cdef int j
    radius = min(radius, 1.0)
    if not solve_for_prices(solver, radius):
        return False
    for i in range(program.size):
        program.multipliers[i] /= radius
    memset(solver.model.terms, 0, problem.count * sizeof(Terms))
    for i in range(problem.count):
        terms = &solver.model.terms[i]
        stage = &program.stages[i]
        add_cost_gradient(problem, &solver.current, i, 1.0, terms.gradient)
        for j in range(WIDTH):
            is_stopped = stage.compliance[j][j] == 0.0 and fabs(stage.step[j]) < NEAR_THE_BOUND
            terms.binds[j] = is_stopped or BURN <= j < BURN + 3
            terms.to_the_bound[j] = stage.step[j] if is_stopped and not BURN <= j < BURN + 3 else 0.0
    note_binding_limits(program, &solver.model, NEAR_THE_BOUND)
    add_curvature(problem, program, &solver.current, &solver.moved, &solver.model)
    return True


cdef void respond_curved(Program* program, const double* multipliers) noexcept nogil:
    """The step for those multipliers. Each stage's drift is its step without them."""
    cdef const Problem* problem = program.problem
    cdef Stage* stage
    cdef Variables force
    cdef Py_ssize_t i
    cdef int j
    for i in range(problem.count):
        stage = &program.stages[i]
        force_on(program, i, multipliers, force)
        for j in range(WIDTH):
            stage.step[j] = stage.drift[j] + dot(stage.compliance[j], force, WIDTH)
        set_throttle(problem, &problem.nodes[i], program.point.variables[i] + BURN, force + BURN, stage)


cdef bint find_stationary_multipliers(Program* program, int negative) noexcept nogil:
    """Say whether they were found, and give a minimum. `negative` counts the nodes' own negative curvatures."""
    cdef double squares, length, earlier
    respond_curved(program, program.multipliers)
    cdef double largest = find_residuals(program, program.multipliers, True)
    for _ in range(MOST_CURVED_ITERATIONS):
        factor(program)
        # By Sylvester's law, the model curves upward along the constraints only if these are equally many.
        if program.negative_pivots != negative:
            return False
        find_direction(program)
        squares = dot(program.residuals, program.residuals, program.size)
        earlier = largest
        length = 1.0
        for _ in range(MOST_HALVINGS):
            memcpy(program.trial, program.multipliers, program.size * sizeof(double))
            add_multiple(program.trial, length, program.direction, program.size)
            respond_curved(program, program.trial)
            largest = find_residuals(program, program.trial, True)
            if dot(program.residuals, program.residuals, program.size) < squares:
                break
            length /= 3.0
        memcpy(program.multipliers, program.trial, program.size * sizeof(double))
        if largest <= residual_allowed(program, cone_tol(program.problem)) or is_rounding(program, earlier, largest):
            return True
    return False


cdef inline double beyond_bounds(const Stage* stage, int j) noexcept nogil:
    return max(stage.low[j] - stage.step[j], stage.step[j] - stage.high[j], 0.0)


cdef bint pin_what_crosses(Program* program) noexcept nogil:
    """Hold on its bound each variable that crosses it by more than its neighbours do. Say whether there is any.

    A low pass takes several nodes below the least radius. To hold them all there would bend it into a circle.
    """
    cdef Py_ssize_t last = program.problem.count - 1
    cdef Stage* stage
    cdef double earlier, own, later
    cdef bint crosses = False
    cdef Py_ssize_t i
    cdef int j
    for j in range(WIDTH):
        earlier = 0.0
        for i in range(0 if BURN <= j < BURN + 3 else last + 1):
            stage = &program.stages[i]
            own = beyond_bounds(stage, j)
            later = beyond_bounds(stage + 1, j) if i < last else 0.0
            if own > 0.0 and own >= earlier and own >= later:
                stage.low[j] = stage.high[j] = clip(stage.step[j], stage.low[j], stage.high[j])
                crosses = True
            earlier = own
    return crosses


cdef bint solve_curved(Solver* solver, double radius) noexcept nogil:
    """Say whether it has a minimum. A bound or a limit that is crossed is held from then on."""
    cdef Program* program = &solver.program
    cdef Stage* stage
    cdef int negative
    cdef Py_ssize_t i
    resume(solver, radius)
    hold_what_binds(program, &solver.model, radius)
    for _ in range(MOST_PINNINGS):
        negative = 0
        for i in range(solver.problem.count):
            stage = &program.stages[i]
            negative += minimise_alone(stage, &solver.model.terms[i], radius)
            memcpy(stage.drift, stage.step, sizeof(Variables))
        if not find_stationary_multipliers(program, negative):
            return False

        if not (activate_worst_limit(program, 0.0) or pin_what_crosses(program)):
            return True
    return False


cdef double curved_step(Solver* solver, double* radius) noexcept nogil:
    """Set the moved point's variables by the model, at the first radius that serves. Return its gain, or 0."""
    cdef const double* step
    cdef double curvature
    cdef double predicted
    cdef Py_ssize_t i
    cdef int j
    for _ in range(MOST_RADII):
        if solve_curved(solver, radius[0]) and longest_component(&solver.program) < 1.0:
            move(&solver.program, &solver.moved)
            curvature = 0.0
            for i in range(solver.problem.count):
                step = &solver.program.stages[i].step[0]
                for j in range(WIDTH):
                    curvature += step[j] * dot(solver.model.terms[i].hessian[j], step, WIDTH)
            predicted = cost_of(&solver.problem, &solver.current) - cost_after_step(&solver.program, &solver.moved)
            predicted -= solver.problem.speed * curvature / 2
            # What has been pinned is never released, so a long step can be worse than none.
            if predicted > -SLIGHT_LOSS * cost_of(&solver.problem, &solver.current):
                note_prices(solver, radius[0])
                predicted += merit_of(solver, &solver.current) - cost_of(&solver.problem, &solver.current)
                return max(predicted, 0.0)
        radius[0] /= 3.0
    return 0.0


cdef bint find_prices(Solver* solver, double radius) except -1 nogil:
    """Those of Newton's step, if there is one. Those of a cone step are right only at the very optimum."""
    cdef double newton_radius = RADIUS_FOR_PRICES
    if not model_the_cells(solver, radius):
        return False
    curved_step(solver, &newton_radius)
    return True


cdef int take_curved_steps(Solver* solver, int steps, double* radius) except -1 nogil:
    """Twice as many may be tried."""
    cdef bint has_a_model = False
    cdef double predicted
    cdef int taken = 0
    for _ in range(2 * steps):
        if not has_a_model:
            has_a_model = model_the_cells(solver, radius[0])
        if not has_a_model:
            break
        predicted = curved_step(solver, radius)
        # A tiny gain means an optimum only if it is not the radius that keeps the step short.
        if predicted < LEAST_THRUST_GAIN * cost_of(&solver.problem, &solver.current) and radius[0] > 4.0:
            break
        if predicted > 0.0 and keep_if_cheaper(solver, predicted, &NEWTON_RULE, radius) > 0.0:
            has_a_model = False
            taken += 1
        radius[0] = min(radius[0], LARGEST_NEWTON_RADIUS)
        if taken == steps:
            break
    return 0
