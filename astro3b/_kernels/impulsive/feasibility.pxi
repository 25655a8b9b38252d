# Removing a point's defects and meeting its limits, by Levenberg and Marquardt's method with the least changes.
#
# It is the loop of _numerics/_newton.py, with damping and a watchdog, and without the interpreter's lock.

cdef enum:
    # As in `Stop`.
    CONVERGED = 0
    OUT_OF_ITERATIONS = 1
    SINGULAR_JACOBIAN = 2
    NOT_FINITE = 3
    DIVERGED = 4
    STALLED = 5
    # The error must have fallen after at most this many steps. A fourth seldom saves what three have not.
    WATCHDOG = 3
    # In so many iterations, the error must shrink to the share PROGRESS.
    PATIENCE = 25
    # After a good step of the optimiser, the defects are of second order, and a few plain steps remove them. If those
    # fail, a shorter step of the optimiser is quicker than damping.
    CORRECTIONS = 5

cdef double STIFFEST_BURN = 1e6  # times the usual stiffness; more would spoil the conditioning
cdef double PROGRESS = 0.9
# The damping falls more slowly than it rises, so that it does not swing between two values that both fail.
cdef double RELIEF = 5.0
cdef double STIFFENING = 8.0
cdef double LEAST_RAISED_DAMPING = 1e-8  # below this it would change no step
cdef double FAR_FROM_LINEAR = 1.0  # an error this large, in the defects' natural sizes, is past saving by further steps
cdef double NEAR_ROUNDING = 1e-10  # a residual that is smaller, and that a step fails to lower, is rounding

cdef struct Solver:
    Problem problem
    Program program
    QuadraticModel model
    Point current
    Point moved  # after a step of the optimiser
    Point trial  # after a step toward feasibility
    Variables* last_step  # of the optimiser, with its correction, in scaled variables
    double* prices  # for each defect and limit, by how much the cost would rise if a unit of it were removed


cdef bint step_toward_feasibility(Solver* solver, const Point* point, double damping, bint new_burns) except -1 nogil:
    """Put the trial at the least change from a point, which may be the trial itself. Say whether there is one."""
    cdef double size
    cdef Py_ssize_t i
    cdef int j
    pose(&solver.program, point, damping, new_burns)
    # To push a small burn aside is dear, since the cost curves as one over its size. So it is changed less.
    for i in range(0 if new_burns or solver.problem.has_cells else solver.problem.count):
        size = norm(point.variables[i] + BURN)
        for j in range(BURN, BURN + 3 if size > 0.0 else BURN):
            solver.program.stages[i].metric[j] += min(solver.problem.nodes[i].scale[j] / size, STIFFEST_BURN)
    if solver.problem.has_cells and not new_burns:
        stiffen_the_throttles(&solver.program)
    if not solve_convex(&solver.program, 0.0, 1e-3 * point.infeasibility):
        # Equations that are all but singular keep a residual of rounding, and their step still serves.
        if not find_residuals(&solver.program, solver.program.multipliers, True) < 0.5 * point.infeasibility:
            return False
    move(&solver.program, &solver.trial)
    linearise(&solver.problem, &solver.trial)
    return True


cdef int restore_feasibility(Solver* solver, int iterations, double damping, bint new_burns, double enough,
                             void* advance) except -1 nogil:
    """Until the current point is feasible or, if that is positive, its residuals are `enough`. Return why it stopped.

    `advance` is NULL, or a Python function to call in each iteration.
    """
    cdef Point* current = &solver.current
    cdef double errors[PATIENCE]
    cdef int if_unfinished = OUT_OF_ITERATIONS
    cdef bint has_trial
    cdef int iteration
    for iteration in range(iterations + 1):
        if current.infeasibility == INFINITY:
            return NOT_FINITE
        if current.infeasibility < enough or (enough == 0.0 and is_feasible(&solver.problem, current)):
            return CONVERGED
        if iteration == iterations:
            break
        if iteration >= PATIENCE and current.squares > PROGRESS * errors[iteration % PATIENCE]:
            return STALLED if if_unfinished == OUT_OF_ITERATIONS else if_unfinished
        errors[iteration % PATIENCE] = current.squares

        # A long step along a curved valley raises an error that the next ones remove.
        has_trial = step_toward_feasibility(solver, current, damping, new_burns)
        for _ in range(WATCHDOG - 1):
            if has_trial and current.squares <= solver.trial.squares < FAR_FROM_LINEAR:
                has_trial = step_toward_feasibility(solver, &solver.trial, damping, new_burns)
        if_unfinished = OUT_OF_ITERATIONS if has_trial else SINGULAR_JACOBIAN

        if has_trial and solver.trial.squares < current.squares:
            swap(current, &solver.trial)
            damping /= RELIEF
        elif current.infeasibility < NEAR_ROUNDING:
            return STALLED
        else:
            damping = max(STIFFENING * damping, LEAST_RAISED_DAMPING)
        if advance != NULL:
            with gil:
                (<object>advance)(1)
    return if_unfinished


cdef bint correct_step(Solver* solver, Point* point) except -1 nogil:
    """Remove the defects that a step of the optimiser has left: quickly or not at all, and with no new burns.

    Progress is judged by the largest residual, so that a step which spoils one segment is given up early.
    """
    if not point.infeasibility < FAR_FROM_LINEAR:
        return False
    for _ in range(CORRECTIONS):
        if is_feasible(&solver.problem, point):
            break
        if not step_toward_feasibility(solver, point, 0.0, False):
            return False
        if not solver.trial.infeasibility < point.infeasibility:
            return False
        swap(point, &solver.trial)
    return is_feasible(&solver.problem, point)
