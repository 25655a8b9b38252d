# Lowering the cost of a feasible point, by a trust-region method whose iterates are all feasible.
#
# Each step is judged by its true cost, after its defects have been removed. The constants were found by trial on the
# transfers of docs/between.md.

# The radius grows after a step that gains a good share of what was predicted, and shrinks after a loss.
cdef struct TrustRule:
    double good_share
    double growth
    double shrinkage

cdef TrustRule CONE_RULE = TrustRule(good_share=0.6, growth=1.5, shrinkage=2.5)
cdef double MOMENTUM = 0.6  # the share of a cone step that the next one keeps
# The quadratic model holds farther than the linear one, and near the optimum it needs no limit at all.
cdef TrustRule NEWTON_RULE = TrustRule(good_share=0.5, growth=4.0, shrinkage=5.0)
cdef double LARGEST_NEWTON_RADIUS = 4e5

# Of the problem's speed: a gain that is not worth a cone step, one not worth Newton's, and a burn that is none.
cdef double LEAST_GAIN = 1e-6
cdef double LEAST_NEWTON_GAIN = 1e-9
cdef double NO_BURN = 1e-6
cdef double CONE_TOL = 1e-7  # the step is corrected and judged afterwards, so its program needs no more accuracy

cdef enum:
    # A radius at which the model has no minimum costs no flight to find out, so several are tried for one step.
    MOST_RADII = 8


cdef void note_prices(Solver* solver, double radius) noexcept nogil:
    """From the multipliers of the program that has just been solved."""
    cdef Py_ssize_t i
    for i in range(solver.program.size):
        solver.prices[i] = solver.program.multipliers[i] * solver.problem.speed / radius


cdef double merit_of(const Solver* solver, const Point* point) noexcept nogil:
    """Its cost if its last small defects were removed, to first order. So those need not be as small as a gain."""
    cdef double merit = cost_of(&solver.problem, point)
    cdef Py_ssize_t i
    for i in range(solver.program.intervals):
        merit += dot(solver.prices + PADDED * i, point.intervals[i].residuals, PADDED)
    return merit


cdef double keep_if_cheaper(Solver* solver, double predicted, const TrustRule* rule, double* radius) except -1 nogil:
    """Go to the moved point, if it can be made feasible and then costs less. Return the gain, and adapt the radius."""
    cdef double gain = 0.0
    linearise(&solver.problem, &solver.moved)
    if correct_step(solver, &solver.moved):
        gain = merit_of(solver, &solver.current) - merit_of(solver, &solver.moved)
    if not gain > 0.0:
        radius[0] /= rule.shrinkage
        return 0.0
    swap(&solver.current, &solver.moved)
    if gain > rule.good_share * predicted:
        radius[0] *= rule.growth
    return gain


cdef inline double cone_tol(const Problem* problem) noexcept nogil:
    return CONE_TOL * (problem.engine.authority if problem.has_cells else 1.0)


cdef void resume(Solver* solver, double radius) noexcept nogil:
    """Pose the program of a step at the current point, with the multipliers that the last one's prices give."""
    cdef Program* program = &solver.program
    cdef double multiplier
    cdef Py_ssize_t i
    pose(program, &solver.current, 0.0, True)
    add_multiple(program.multipliers, radius / solver.problem.speed, solver.prices, program.size)
    for i in range(solver.problem.limit_count):
        multiplier = program.multipliers[program.first_row + i]
        program.sides[i] = (multiplier > 0.0) - (multiplier < 0.0)
    if solver.problem.has_cells:
        price_the_throttles(program, radius)
        for i in range(solver.problem.count):
            add_cost_gradient(&solver.problem, &solver.current, i, -radius, program.stages[i].drift)


cdef bint cone_step(Solver* solver, double radius, double momentum, bint is_first) noexcept nogil:
    """Set the moved point's variables by the cone program, in which any node may burn. Say whether it was solved."""
    cdef Program* program = &solver.program
    cdef Py_ssize_t i
    # The multipliers of the step that keeps the present burns are a close start.
    if is_first and not solver.problem.has_cells:
        model_the_burns(&solver.problem, &solver.current, &solver.model)
        if not solve_quadratic(program, &solver.current, &solver.model, radius):
            memset(program.multipliers, 0, program.size * sizeof(double))
        note_prices(solver, radius)
    resume(solver, radius)
    for i in range(solver.problem.count):
        add_multiple(program.stages[i].drift, momentum, solver.last_step[i], WIDTH)
    if not solve_convex(program, radius, cone_tol(&solver.problem)):
        return False

    note_prices(solver, radius)
    move(program, &solver.moved)
    for i in range(0 if solver.problem.has_cells else solver.problem.count):
        if norm(solver.moved.variables[i] + BURN) < NO_BURN * solver.problem.speed:
            memset(solver.moved.variables[i] + BURN, 0, 3 * sizeof(double))
    return True


cdef int take_cone_steps(Solver* solver, int steps, double* radius) except -1 nogil:
    """They add and remove burns. Twice as many may be tried.

    Alone they would zigzag down a narrow valley. So each keeps a share of the one before, as in Nesterov's method.
    """
    cdef double predicted
    cdef double momentum = 0.0
    cdef bint has_prices = False
    cdef int taken = 0
    for _ in range(2 * steps):
        has_prices = cone_step(solver, radius[0], momentum, not has_prices)
        if not has_prices:
            radius[0] /= CONE_RULE.shrinkage
            continue
        predicted = merit_of(solver, &solver.current) - cost_after_step(&solver.program, &solver.moved)
        if predicted < LEAST_GAIN * solver.problem.speed:
            if momentum == 0.0:
                break
            momentum = 0.0
        elif keep_if_cheaper(solver, predicted, &CONE_RULE, radius) > 0.0:
            note_last_step(solver)
            momentum = MOMENTUM
            taken += 1
        else:
            momentum = 0.0
        if taken == steps:
            break
    return 0


cdef void note_last_step(Solver* solver) noexcept nogil:
    """From the moved point, which is now the earlier one, to the current."""
    cdef double scale
    cdef Py_ssize_t i
    cdef int j
    for i in range(solver.problem.count):
        for j in range(WIDTH):
            scale = solver.problem.nodes[i].scale[j]
            if scale > 0.0:
                solver.last_step[i][j] = (solver.current.variables[i][j] - solver.moved.variables[i][j]) / scale


cdef double newton_step(Solver* solver, double* radius) noexcept nogil:
    """Set the moved point's variables by the quadratic model, at the first radius that serves. Return its gain."""
    cdef double* burn
    cdef double predicted = 0.0
    cdef Py_ssize_t i
    for _ in range(MOST_RADII):
        if solve_quadratic(&solver.program, &solver.current, &solver.model, radius[0]):
            predicted = predicted_gain(&solver.program, &solver.model)
        if predicted > 0.0:
            break
        radius[0] /= 3.0
    else:
        return 0.0

    note_prices(solver, radius[0])
    move(&solver.program, &solver.moved)
    # A burn that would be reversed has passed the corner of its norm, and wants to vanish.
    for i in range(solver.problem.count):
        burn = solver.moved.variables[i] + BURN
        if dot(burn, solver.current.variables[i] + BURN, 3) < 0.0:
            memset(burn, 0, 3 * sizeof(double))
    return predicted


cdef int take_newton_steps(Solver* solver, int steps, double radius) except -1 nogil:
    """They converge, with burns only where there are some already."""
    cdef bint has_a_model = False
    cdef double predicted
    for _ in range(steps):
        if not has_a_model:
            has_a_model = build_model(&solver.problem, &solver.program, &solver.current, &solver.moved, radius,
                                      &solver.model)
        predicted = newton_step(solver, &radius) if has_a_model else 0.0
        # A tiny gain means an optimum only if it is not the radius that keeps the step short.
        if predicted == 0.0 or (predicted < LEAST_NEWTON_GAIN * solver.problem.speed and radius > 4.0):
            break
        if keep_if_cheaper(solver, predicted, &NEWTON_RULE, &radius) > 0.0:
            has_a_model = False
        radius = min(radius, LARGEST_NEWTON_RADIUS)
    return 0
