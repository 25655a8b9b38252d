# The throttle's part in the program of a step. As with a burn, the multipliers leave one small problem for each cell,
#
#     minimise    |u − z|² / 2 + threshold (price |u| + K (|u| − 1)₊² / 2),
#
# whose answer lies along z. A cell that is held at full thrust is put on the unit sphere instead.

# The most by which a step turns the throttle or changes its size, for a unit of the primer. However large the trust
# radius, this keeps some cells partly on, without which the dual function would be all corners.
cdef double LARGEST_THRESHOLD = 30.0


cdef double threshold_of(const Problem* problem, const Point* point, Py_ssize_t i, double radius) noexcept nogil:
    cdef const Node* node = &problem.nodes[i]
    return radius * node.cell.acceleration * point.widths[i].value * node.scale[BURN] ** 2 / problem.speed


cdef void price_the_throttles(Program* program, double radius) noexcept nogil:
    """For a step of the optimiser, with that trust radius."""
    cdef Stage* stage
    cdef Py_ssize_t i
    for i in range(program.problem.count):
        stage = &program.stages[i]
        stage.metric[BURN] = max(1.0, radius / LARGEST_THRESHOLD)
        stage.threshold = threshold_of(program.problem, program.point, i, radius) / stage.metric[BURN]


cdef void stiffen_the_throttles(Program* program) noexcept nogil:
    """For a step toward feasibility that costs little. Each throttle resists as its cost would make it, from rest."""
    cdef const Problem* problem = program.problem
    cdef const double* throttle
    cdef const Node* node
    cdef Stage* stage
    cdef double size, slope
    cdef Py_ssize_t i
    for i in range(problem.count):
        node = &problem.nodes[i]
        stage = &program.stages[i]
        throttle = program.point.variables[i] + BURN
        size = norm(throttle)
        stage.threshold = threshold_of(problem, program.point, i, 1.0)
        slope = node.cell.price + problem.engine.penalty * excess_of(size)
        if size > 0.0 and node.scale[BURN] > 0.0:
            add_multiple(stage.drift + BURN, stage.threshold * slope / (size * node.scale[BURN]), throttle, 3)


cdef void set_throttle(const Problem* problem, const Node* node, const double* throttle, const double* force,
                       Stage* stage) noexcept nogil:
    """The throttle's step and its compliance, under the multipliers' force on it."""
    cdef double wanted[3]
    cdef double across = 0.0  # the new throttle's derivatives by the wanted one: to the side, and along it
    cdef double along = 0.0
    cdef int j, k
    if node.scale[BURN] == 0.0:
        return
    for j in range(3):
        wanted[j] = throttle[j] + node.scale[BURN] * (stage.drift[BURN + j] + force[j] / stage.metric[BURN])
    cdef double length = norm(wanted)
    cdef double size = length - stage.threshold * node.cell.price
    if node.cell.is_on:
        across = 1.0 / length
    elif size > 0.0 or stage.threshold * node.cell.price == 0.0:
        along = 1.0 / (1.0 + stage.threshold * problem.engine.penalty) if size > 1.0 else 1.0
        across = (min(size, 1.0) + along * excess_of(size)) / length if length > 0.0 else 1.0

    cdef double radial = (along - across) / (length * length) if length > 0.0 else 0.0
    for j in range(3):
        stage.step[BURN + j] = (across * wanted[j] - throttle[j]) / node.scale[BURN]
        for k in range(3):
            stage.compliance[BURN + j][BURN + k] = ((j == k) * across + radial * wanted[j] * wanted[k]) / (
                stage.metric[BURN])


cdef void start_from_the_throttles(Program* program) noexcept nogil:
    """Set the multipliers by the step in which no cell switches, and nothing leaves a bound. That is a linear one."""
    cdef const Problem* problem = program.problem
    cdef const Row* row
    cdef Py_ssize_t i
    for i in range(problem.count):
        respond_linearly(problem, &problem.nodes[i], program.point.variables[i] + BURN, &program.stages[i])
    for i in range(problem.limit_count):
        row = &program.point.rows[i]
        program.sides[i] = 1 if row.upper - row.value < ON_THE_BOUND else -(row.value - row.lower < ON_THE_BOUND)
    keep_few_active(program)
    memset(program.multipliers, 0, program.size * sizeof(double))
    find_residuals(program, program.multipliers, True)
    factor(program)
    find_direction(program)
    memcpy(program.multipliers, program.direction, program.size * sizeof(double))
    for i in range(problem.limit_count):
        row = &program.point.rows[i]
        if row.lower == row.upper and program.sides[i]:
            program.sides[i] = 1 if program.multipliers[program.first_row + i] > 0.0 else -1
        elif program.sides[i] * program.multipliers[program.first_row + i] < 0.0:
            program.sides[i] = 0
            program.multipliers[program.first_row + i] = 0.0


cdef void keep_few_active(Program* program) noexcept nogil:
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    for i in range(program.problem.limit_count):
        count += program.sides[i] != 0
        if count > MOST_ACTIVE:
            program.sides[i] = 0
    list_active(program)


cdef void respond_linearly(const Problem* problem, const Node* node, const double* throttle,
                           Stage* stage) noexcept nogil:
    """A node's compliances where it now is, and the step that those give with no multipliers."""
    cdef double holding[3]  # the force that would keep the throttle as it is
    cdef double size = norm(throttle)
    cdef double slope = node.cell.price + problem.engine.penalty * excess_of(size)
    cdef int j
    memset(stage.compliance, 0, sizeof(stage.compliance))
    for j in range(WIDTH):
        stage.step[j] = 0.0
        if stage.low[j] < -ON_THE_BOUND and stage.high[j] > ON_THE_BOUND:
            stage.step[j] = stage.drift[j]
            stage.compliance[j][j] = 1.0 / stage.metric[j]
    if node.scale[BURN] == 0.0:
        return
    for j in range(3):
        holding[j] = stage.threshold * slope * throttle[j] / (size * node.scale[BURN]) if size > 0.0 else 0.0
        holding[j] = stage.metric[BURN] * (holding[j] - stage.drift[BURN + j])
    set_throttle(problem, node, throttle, holding, stage)
    for j in range(3):
        stage.step[BURN + j] -= dot(stage.compliance[BURN + j] + BURN, holding, 3)


cdef void add_cost_gradient(const Problem* problem, const Point* point, Py_ssize_t i, double factor,
                            double* total) noexcept nogil:
    """That multiple of the cost's derivatives by the variables that set a cell's width."""
    cdef double rate = cost_rate(problem, &problem.nodes[i].cell, point.variables[i] + BURN)
    add_multiple(total, factor * rate / problem.speed, point.widths[i].by_variable, WIDTH)


cdef double cost_after_step(const Program* program, const Point* moved) noexcept nogil:
    """Exact in the burns or the throttles, and linear in the widths."""
    cdef const Problem* problem = program.problem
    cdef const Point* point = program.point
    cdef const Cell* cell
    cdef double widening
    cdef double total = 0.0
    cdef Py_ssize_t i
    if not problem.has_cells:
        return cost_of(problem, moved)
    for i in range(problem.count):
        cell = &problem.nodes[i].cell
        widening = dot(point.widths[i].by_variable, program.stages[i].step, WIDTH)
        total += point.widths[i].value * cost_rate(problem, cell, moved.variables[i] + BURN)
        total += widening * cost_rate(problem, cell, point.variables[i] + BURN)
    return total
