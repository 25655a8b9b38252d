# The convex program of a step, solved by Newton's method on its dual.
#
#     minimise    |d|² / 2 + ρ Σ weight · |burn after d| / speed + |defects after d|² / (2 damping)
#     subject to  the bounds on the variables, and the linearised limits
#
# With ρ = 0 it is the least change that removes the defects. With a trust radius ρ it is a second-order cone program.
# For given multipliers it falls apart into one small problem for each node, whose answer is a clipping and a soft
# threshold. So needless burns are exactly zero, and a variable on its bound is exactly there. The dual function is
# concave and smooth, and its gradient is what that step leaves of the equations.

cdef enum:
    MOST_DUAL_ITERATIONS = 40  # four are usual
    MOST_LINE_TRIALS = 30

# A long step leaves defects of its length squared. The residuals of its program need only be this share of those.
cdef double SHARE_OF_CURVATURE = 0.003
# Under low thrust, first multipliers that leave such a residual switch most cells wrongly, which is slow to undo.
cdef double POOR_START = 0.03
cdef double MOST_ROUNDING = 1e-5


cdef void respond(Program* program, const double* multipliers, double radius) noexcept nogil:
    """The step and its compliances, for those multipliers."""
    cdef const Problem* problem = program.problem
    cdef Stage* stage
    cdef Variables force
    cdef double wanted
    cdef bint is_free
    cdef Py_ssize_t i
    cdef int j
    for i in range(problem.count):
        stage = &program.stages[i]
        force_on(program, i, multipliers, force)
        for j in range(WIDTH):
            wanted = stage.drift[j] + force[j] / stage.metric[j]
            stage.step[j] = clip(wanted, stage.low[j], stage.high[j])
            is_free = stage.low[j] < stage.high[j] and stage.step[j] == wanted
            stage.compliance[j][j] = 1.0 / stage.metric[j] if is_free else 0.0
        if problem.has_cells:
            set_throttle(problem, &problem.nodes[i], program.point.variables[i] + BURN, force + BURN, stage)
        elif radius > 0.0:
            shrink_burn(stage, &problem.nodes[i], program.point.variables[i] + BURN,
                        radius * problem.nodes[i].weight / problem.speed)


cdef void shrink_burn(Stage* stage, const Node* node, const double* burn, double price) noexcept nogil:
    """From the step that a burn would take at no cost, to that which it takes at that price for its size.

    Each component v becomes v σ / (σ + τ), where τ is the price times its scale squared, and σ is the new size.
    """
    cdef double unshrunk[3]
    cdef double thresholds[3]
    cdef double leaning[3]
    cdef double share, direction
    cdef double stiffness = 0.0
    cdef int j, k
    for j in range(3):
        unshrunk[j] = burn[j] + node.scale[BURN + j] * stage.step[BURN + j]
        thresholds[j] = price * node.scale[BURN + j] ** 2
    cdef double size = shrunk_size(unshrunk, thresholds)

    # The compliance is a diagonal and a term of rank one, by Sherman and Morrison's formula.
    for j in range(3):
        share = size / (size + thresholds[j]) if size > 0.0 else 0.0
        if node.scale[BURN + j] > 0.0:
            stage.step[BURN + j] = (share * unshrunk[j] - burn[j]) / node.scale[BURN + j]
        stage.compliance[BURN + j][BURN + j] *= share
        leaning[j] = 0.0
        if size > 0.0:
            direction = share * unshrunk[j] / size
            leaning[j] = stage.compliance[BURN + j][BURN + j] * direction * sqrt(thresholds[j] / size)
            stiffness += share * direction**2
    for j in range(3):
        for k in range(3):
            if j != k:
                stage.compliance[BURN + j][BURN + k] = 0.0
            if size > 0.0:
                stage.compliance[BURN + j][BURN + k] += leaning[j] * leaning[k] / stiffness


cdef double shrunk_size(const double* unshrunk, const double* thresholds) noexcept nogil:
    """The σ at which Σ v² / (σ + τ)² is 1; or 0 if the sum is less even there."""
    cdef double size = max(norm(unshrunk) - max(thresholds[0], thresholds[1], thresholds[2]), 0.0)
    cdef double total, slope, term
    cdef int j
    for j in range(3):
        size = max(size, fabs(unshrunk[j]) - thresholds[j])
    # The sum's reciprocal root is nearly linear in σ, so Newton's method on that rises to the root in a few steps.
    for _ in range(20):
        total = slope = 0.0
        for j in range(3):
            if unshrunk[j] != 0.0:
                term = (unshrunk[j] / (size + thresholds[j])) ** 2
                total += term
                slope += term / (size + thresholds[j])
        if total < 1.0 + 1e-13:
            break
        size += total * (sqrt(total) - 1.0) / slope
    return size


cdef bint solve_convex(Program* program, double radius, double tol) noexcept nogil:
    """From the multipliers that the program has, until the residuals are within `tol`. Say whether they are."""
    cdef Py_ssize_t i
    for i in range(program.problem.count):
        memset(program.stages[i].compliance, 0, sizeof(program.stages[i].compliance))
    cdef double enough
    cdef double earlier = INFINITY
    list_active(program)
    respond(program, program.multipliers, radius)
    cdef double largest = find_residuals(program, program.multipliers, True)
    if program.problem.has_cells and radius > 0.0 and largest > POOR_START:
        start_from_the_throttles(program)
        list_active(program)
        respond(program, program.multipliers, radius)
        largest = find_residuals(program, program.multipliers, True)
    for _ in range(MOST_DUAL_ITERATIONS):
        enough = residual_allowed(program, tol) if radius > 0.0 else tol
        if activate_worst_limit(program, max(tol, largest)):
            find_residuals(program, program.multipliers, True)
            largest = INFINITY
        elif largest <= enough or (radius > 0.0 and is_rounding(program, earlier, largest)):
            return True
        factor(program)
        find_direction(program)
        earlier = largest
        largest = climb(program, radius)
        if not isfinite(largest):
            break
    return False


cdef bint is_rounding(const Program* program, double earlier, double largest) noexcept nogil:
    """Whether a small residual has stopped falling. A weak engine's multipliers are vast, and so is their rounding."""
    return program.problem.has_cells and earlier / 2 < largest < MOST_ROUNDING


cdef double residual_allowed(const Program* program, double tol) noexcept nogil:
    """After a step of the optimiser. Under low thrust, it must also be small beside what the engine can change."""
    cdef double share = SHARE_OF_CURVATURE * (program.problem.engine.authority if program.problem.has_cells else 1.0)
    return max(tol, share * longest_component(program) ** 2)


cdef double longest_component(const Program* program) noexcept nogil:
    """Of the step, up to 1. The motion is nearly linear in a throttle, so that does not count."""
    cdef double longest = 0.0
    cdef Py_ssize_t i
    cdef int j
    for i in range(program.problem.count):
        for j in range(WIDTH):
            if not (program.problem.has_cells and BURN <= j < BURN + 3):
                longest = max(longest, fabs(program.stages[i].step[j]))
    return min(longest, 1.0)


cdef double climb(Program* program, double radius) noexcept nogil:
    """Move the multipliers along the direction, to about the dual function's top. Return the largest residual.

    A limit is released where its multiplier would change sign.
    """
    cdef Py_ssize_t released = -1
    cdef double longest = 1.0
    cdef double change, multiplier, slope
    cdef bint has_room
    cdef double largest = INFINITY
    cdef Py_ssize_t i, number
    for i in range(program.active_count):
        number = program.active[i]
        change = program.direction[program.first_row + number]
        has_room = program.point.rows[number].lower < program.point.rows[number].upper
        multiplier = program.multipliers[program.first_row + number]
        if has_room and program.sides[number] * (multiplier + longest * change) < 0.0:
            longest = -multiplier / change
            released = number

    # The slope falls along the way, with kinks. Its root is sought by false position, which never creeps.
    cdef double first_slope = dot(program.residuals, program.direction, program.size)
    cdef double near = 0.0
    cdef double near_slope = first_slope
    cdef double far = longest
    cdef double far_slope = 0.0
    cdef double length = longest
    for _ in range(MOST_LINE_TRIALS):
        memcpy(program.trial, program.multipliers, program.size * sizeof(double))
        add_multiple(program.trial, length, program.direction, program.size)
        respond(program, program.trial, radius)
        largest = find_residuals(program, program.trial, True)
        slope = dot(program.residuals, program.direction, program.size)
        if not isfinite(slope):
            return INFINITY
        if fabs(slope) <= 0.3 * fabs(first_slope) or (slope > 0.0 and length == longest):
            break
        if slope > 0.0:
            near = length
            near_slope = slope
        else:
            far = length
            far_slope = slope
        length = near + (far - near) * clip(near_slope / (near_slope - far_slope), 0.1, 0.9)
    memcpy(program.multipliers, program.trial, program.size * sizeof(double))

    if released >= 0 and length == longest:
        program.sides[released] = 0
        program.multipliers[program.first_row + released] = 0.0
        list_active(program)
        largest = find_residuals(program, program.multipliers, True)
    return largest
