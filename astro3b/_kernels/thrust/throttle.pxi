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
