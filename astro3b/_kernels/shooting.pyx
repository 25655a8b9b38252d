"""The inner loops of _shooting/_impulsive/, without the interpreter's lock: charts, defects, steps and the mesh.

This file only converts between Python and C. Read the parts in the order in which they are included. Arrays of
records have the dtypes that stand beside their structs, and are contiguous.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, M_PI, NAN, atan2, cbrt, cos, exp, fabs, floor, hypot, isfinite, log, sin, sqrt
from libc.stdlib cimport qsort

from astro3b._kernels import build, remade

include "field.pxi"
include "batch.pxi"
include "potential.pxi"
include "chebyshev.pxi"
include "impulsive/vectors.pxi"
include "impulsive/frames.pxi"
include "impulsive/flights.pxi"
include "impulsive/charts.pxi"
include "impulsive/defects.pxi"
include "thrust/cells.pxi"
include "impulsive/schur.pxi"
include "thrust/throttle.pxi"
include "impulsive/cone.pxi"
include "impulsive/quadratic.pxi"
include "impulsive/feasibility.pxi"
include "impulsive/descent.pxi"
include "thrust/newton.pxi"
include "impulsive/mesh.pxi"

system_dtype = np.dtype([("field", float, sizeof(Field) // 8), ("length", float), ("time", float), ("epoch", float),
                         ("rate", float), ("axes", float, (3, 3)), ("origin", float, 3), ("event_count", np.int64),
                         ("periapses", float, (MOST_BODIES, 5)), ("periapsis_of", np.int64, MOST_BODIES)])
body_dtype = np.dtype([("mass", float), ("min_radius", float), ("home", np.int64), ("place", float, 3)])
scales_dtype = np.dtype([("body", np.intp), ("distance", float), ("dynamical_time", float)])
frame_dtype = np.dtype([("origin", float, 6), ("axes", float, (3, 3))])
interval_dtype = np.dtype([("residuals", float, PADDED), ("by_node", float, (2, WIDTH, PADDED))])
row_dtype = np.dtype([("value", float), ("lower", float), ("upper", float), ("size", float),
                      ("by_node", float, (2, WIDTH))])


cdef void* items_of(array, size_t size) except? NULL:
    return column(array, len(array), size).first


cdef class EndOrbit:
    """The orbit at one end, as an `EndTable` of charts.pxi. What its kind does not use is None."""

    cdef EndTable table
    cdef tuple arguments

    def __init__(self, int kind, breaks=None, coefficients=None, function=None, pair=None):
        self.arguments = kind, breaks, coefficients, function, pair
        self.table.kind = kind
        self.table.function = <void*>function
        if breaks is not None:
            self.table.pieces = len(coefficients)
            self.table.terms = coefficients.shape[1]
            self.table.breaks = <double*>column(breaks, self.table.pieces + 1, 8).first
            self.table.coefficients = <double*>items_of(coefficients, self.table.terms * 48)
        if pair is not None:
            self.table.pair = <double*>column(pair, pair.size, 8).first

    def __reduce__(self):
        return remade, ("EndOrbit", self.arguments)


cdef int set_orbits(EndTable* tables, orbits) except -1:
    memset(tables, 0, 2 * sizeof(EndTable))
    for side in range(2):
        if orbits[side] is not None:
            tables[side] = (<EndOrbit?>orbits[side]).table
    return 0


cdef class Dynamics:
    """The `Tables` of frames.pxi. `span` has the first and the last time that the window covers.

    `programs` has a list for each system that is a perturbed model, and None for each that is a named one.
    """

    cdef Tables tables
    cdef tuple arguments

    def __init__(self, variant, systems, bodies, window=None, span=(-INFINITY, INFINITY), own_flights=None,
                 programs=()):
        self.arguments = variant, systems, bodies, window, span, own_flights, programs
        if len(systems) > MOST_SYSTEMS and any(programs):
            raise ValueError("the kernel was given too many systems")
        for number, uses in enumerate(programs):
            for use, program in enumerate(uses or ()):
                self.tables.programs[number][use] = <double*>items_of(program, 8)
        if any(programs):
            interpreter = build(variant, "interpreter")
            self.tables.interpret_batch = <BatchFlyer>PyCapsule_GetPointer(interpreter.batch_flyer, NULL)
        self.tables.system_count = len(systems)
        self.tables.systems = <System*>items_of(systems, sizeof(System))
        self.tables.body_count = len(bodies)
        self.tables.bodies = <Body*>items_of(bodies, sizeof(Body))
        self.tables.window = NULL if window is None else <double*>items_of(window, 8)
        self.tables.since, self.tables.until = span
        self.tables.fly_batch = <BatchFlyer>PyCapsule_GetPointer(build(variant).batch_flyer, NULL)
        self.tables.own_flights = NULL if own_flights is None else <void*>own_flights

    def __reduce__(self):
        return remade, ("Dynamics", self.arguments)

    def body_frames(self, times, bodies):
        """The state and the axes of each central body at its time."""
        cdef Py_ssize_t count = len(times)
        cdef const double* when = <double*>items_of(times, 8)
        cdef const int64_t* which = <int64_t*>column(bodies, count, 8).first
        result = np.empty(count, frame_dtype)
        cdef BodyFrame* frames = <BodyFrame*>items_of(result, sizeof(BodyFrame))
        cdef Py_ssize_t i
        for i in range(count):
            body_frame(&self.tables, which[i], when[i], &frames[i])
        return result

    def fly(self, flights, double tol, bint with_jacobian):
        """Fill in their ends, and their Jacobians if those are wanted."""
        cdef Flight* items = <Flight*>items_of(flights, sizeof(Flight))
        cdef Py_ssize_t count = len(flights)
        with nogil:
            fly(&self.tables, items, count, tol, with_jacobian)

    def track(self, arcs, double tol):
        """The integrator's steps and the periapses along some arcs, in order of time."""
        cdef const Arc* items = <Arc*>items_of(arcs, sizeof(Arc))
        cdef Py_ssize_t count = len(arcs)
        cdef Track track = Track(NULL, 0)
        try:
            with nogil:
                follow_arcs(&self.tables, items, count, tol, &track)
            return array_of(track.points, track.count, track_dtype)
        finally:
            free(track.points)

    def node_states(self, orbits, nodes, Py_ssize_t last):
        """Of each node by itself. That of the number `last` lies on its chart after its burn."""
        cdef EndTable tables[2]
        cdef Node* items = <Node*>items_of(nodes, sizeof(Node))
        cdef Py_ssize_t count = len(nodes)
        result = np.empty(count, states_dtype)
        cdef NodeStates* states = <NodeStates*>items_of(result, sizeof(NodeStates))
        cdef Py_ssize_t i
        set_orbits(tables, orbits)
        with nogil:
            for i in range(count):
                chart_states(&self.tables, tables, &items[i], i == last, 1, &items[i].variables, &states[i])
        return result

    def local_scales(self, states, times):
        """Those of mesh.pxi, at each state."""
        cdef Py_ssize_t count = len(times)
        cdef const double* rows = <double*>column(states, count, 48).first
        cdef const double* when = <double*>items_of(times, 8)
        result = np.empty(count, scales_dtype)
        cdef LocalScales* scales = <LocalScales*>items_of(result, sizeof(LocalScales))
        cdef Py_ssize_t i
        for i in range(count):
            scales[i] = local_scales(&self.tables, rows + 6 * i, when[i])
        return result

    def cell_widths(self, orbits, nodes):
        """Of nodes under low thrust."""
        cdef EndTable tables[2]
        cdef Node* items = <Node*>items_of(nodes, sizeof(Node))
        cdef Py_ssize_t count = len(nodes)
        result = np.empty(count)
        cdef double* widths = <double*>items_of(result, 8)
        cdef double state[6]
        cdef double by_variable[WIDTH][6]
        cdef Width width
        cdef Py_ssize_t i
        set_orbits(tables, orbits)
        with nogil:
            for i in range(count):
                chart_cell(&self.tables, tables, &items[i], items[i].variables, state, by_variable, &width)
                widths[i] = width.value
        return result

    def place_nodes(self, nodes, states):
        """Give each node, whose chart, central body and time are set, the coordinates of an inertial state."""
        cdef Node* items = <Node*>items_of(nodes, sizeof(Node))
        cdef const double* rows = <double*>column(states, len(nodes), 48).first
        cdef Py_ssize_t i
        for i in range(len(nodes)):
            place_node(&self.tables, &items[i], items[i].variables[TIME], rows + 6 * i)

    def mesh(self, ends, arcs, burn_times, double tol, double spacing, Py_ssize_t most):
        """The two end nodes, with more between them along the arcs; or a clause that says why there are none."""
        cdef const Node* end_nodes = <Node*>column(ends, 2, sizeof(Node)).first
        cdef const double* burns = <double*>items_of(burn_times, 8)
        cdef Py_ssize_t burn_count = len(burn_times)
        cdef Py_ssize_t count
        cdef Mesh mesh
        memset(&mesh, 0, sizeof(Mesh))
        mesh.tables = &self.tables
        mesh.arcs = <Arc*>items_of(arcs, sizeof(Arc))
        mesh.spacing = spacing
        mesh.arc_count = len(arcs)
        try:
            with nogil:
                count = lay_nodes(&mesh, end_nodes, burns, burn_count, tol, most)
            if count == TOO_MANY_NODES:
                return f"it has too many revolutions for {most:,} nodes"
            if count == UNFLYABLE:
                return "it passes too near the centre of a body to be flown"
            return array_of(mesh.nodes, count, node_dtype)
        finally:
            close_mesh(&mesh)


cdef class Shooter:
    """A problem, with a current point that its methods move. It starts at the variables of the nodes.

    Under low thrust, `engine` has the penalty, the authority and the natural size of a cell's cost.
    """

    cdef Solver solver
    cdef tuple arguments

    def __init__(self, Dynamics dynamics, orbits, nodes, limits, constraints, double tol, bint elastic, engine=None):
        cdef Problem* problem = &self.solver.problem
        cdef Py_ssize_t i
        self.arguments = dynamics, orbits, nodes, limits, constraints
        problem.tables = &dynamics.tables
        set_orbits(problem.orbits, orbits)
        problem.count = len(nodes)
        problem.nodes = <Node*>items_of(nodes, sizeof(Node))
        problem.limit_count = len(limits)
        problem.limits = <Limit*>items_of(limits, sizeof(Limit))
        problem.constraints = <void*>constraints
        problem.tol = tol
        problem.elastic = elastic
        problem.has_cells = engine is not None
        if problem.has_cells:
            problem.engine.penalty, problem.engine.authority, problem.speed = engine
        else:
            problem.speed = median_speed(problem.nodes, problem.count)
        with nogil:
            problem.flights = <Flight*>allocate(2 * problem.count, sizeof(Flight))
            problem.by_variable = <double (*)[WIDTH][6]>allocate(2 * problem.count, WIDTH * 6 * sizeof(double))
            open_program(problem, &self.solver.program)
            self.solver.prices = <double*>allocate(self.solver.program.size, sizeof(double))
            self.solver.last_step = <Variables*>allocate(problem.count, sizeof(Variables))
            open_model(problem, &self.solver.model)
            open_point(problem, &self.solver.current)
            open_point(problem, &self.solver.moved)
            open_point(problem, &self.solver.trial)
            for i in range(problem.count):
                memcpy(self.solver.current.variables[i], problem.nodes[i].variables, sizeof(Variables))
            linearise(problem, &self.solver.current)

    def __dealloc__(self):
        free(self.solver.problem.flights)
        free(self.solver.problem.by_variable)
        free(self.solver.prices)
        free(self.solver.last_step)
        close_program(&self.solver.program)
        close_model(&self.solver.model)
        close_point(&self.solver.current)
        close_point(&self.solver.moved)
        close_point(&self.solver.trial)

    @property
    def variables(self):
        return self.variables_of(&self.solver.current)

    cdef object variables_of(self, const Point* point):
        return array_of(point.variables, self.solver.problem.count * WIDTH, np.dtype(float)).reshape(-1, WIDTH)

    @property
    def infeasibility(self):
        return self.solver.current.infeasibility

    @property
    def is_feasible(self):
        return is_feasible(&self.solver.problem, &self.solver.current)

    @property
    def cost(self):
        return cost_of(&self.solver.problem, &self.solver.current)

    @property
    def speed(self):
        return self.solver.problem.speed

    @property
    def intervals(self):
        return array_of(self.solver.current.intervals, self.solver.problem.count - 1, interval_dtype)

    @property
    def rows(self):
        return array_of(self.solver.current.rows, self.solver.problem.limit_count, row_dtype)

    def prices(self, double radius):
        """Under low thrust, the cost of a unit of each equation, from a first radius; None if there are none."""
        cdef bint is_solved
        with nogil:
            is_solved = find_prices(&self.solver, radius)
        if not is_solved:
            return None
        return array_of(self.solver.prices, self.solver.program.first_row, np.dtype(float)).reshape(-1, PADDED)

    def convex_step(self, double radius, double damping=0.0):
        """The variables after one step of the program of cone.pxi, with no correction; None if it has no solution."""
        pose(&self.solver.program, &self.solver.current, damping, True)
        if not solve_convex(&self.solver.program, radius, CONE_TOL):
            return None
        move(&self.solver.program, &self.solver.moved)
        return self.variables_of(&self.solver.moved)

    def newton_step(self, double radius):
        """The variables after one step of the program of quadratic.pxi, with no correction; and its predicted gain."""
        cdef Solver* solver = &self.solver
        if not build_model(&solver.problem, &solver.program, &solver.current, &solver.moved, radius, &solver.model):
            return self.variables, 0.0
        predicted = newton_step(solver, &radius)
        return self.variables_of(&solver.moved if predicted else &solver.current), predicted

    def restore_feasibility(self, int iterations, double damping, bint new_burns, double enough, advance):
        """Return why it stopped, as the number of a `Stop`."""
        cdef void* report = NULL if advance is None else <void*>advance
        cdef int stop
        with nogil:
            stop = restore_feasibility(&self.solver, iterations, damping, new_burns, enough, report)
        return stop

    def correct_step(self):
        """Say whether the point is now feasible."""
        cdef bint corrected
        with nogil:
            corrected = correct_step(&self.solver, &self.solver.current)
        return corrected

    def take_cone_steps(self, int steps, double radius):
        """Return the trust radius after them."""
        with nogil:
            take_cone_steps(&self.solver, steps, &radius)
        return radius

    def take_newton_steps(self, int steps, double radius):
        with nogil:
            take_newton_steps(&self.solver, steps, radius)

    def take_curved_steps(self, int steps, double radius):
        """Under low thrust. Return the trust radius after them."""
        with nogil:
            take_curved_steps(&self.solver, steps, &radius)
        return radius
