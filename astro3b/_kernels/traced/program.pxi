# A program, as astro3b/_formulas/_program.py writes it, and its values at one state in each lane.
#
# Every expression has a series. The first are the state, the time, the parameters, and what rounding has taken from
# the state. A row adds one term to a running sum; if it has an `out`, the sum is stored there and begins again.

from libc.math cimport INFINITY, asin, asinh, atan, atan2, cos, cosh, exp, fabs, log, pow, sin, sinh, tanh
from libc.stdint cimport uintptr_t

cdef enum Operation:
    LINEAR    # number · first + weight · second
    PRODUCT   # number · first · second
    SQUARE    # number · first²
    POWER     # first ^ number
    QUOTIENT  # first / second
    SCALED    # a product whose first factor is constant in time
    CHAIN     # the function whose derivative by `first` is `second`
    CONSTANT
    ARCTAN2
    EXP
    LOG
    SIN
    COS
    SINH
    COSH
    TANH
    ARCSIN
    ARCTAN
    ARCSINH

cdef enum:
    # A series is followed by its values at two more states, and a power's or quotient's by the reciprocal of its base.
    AT_END = 22    # of the step
    ON_TRIAL = 23  # near an event
    RECIPROCAL = 24
    COLUMNS = 25   # odd, so that equal terms of different series fall in different cache sets
    # Each term waits for the one before it, so two banks of lanes go through the rows together and share that wait.
    # The series of the second bank follows that of the first.
    BANKS = 2
    STRIDE = BANKS * COLUMNS
    LISTINGS = 11

# A state is moved by this much of itself to see how an output's rounding scales: about the root of the rounding.
cdef double PROBE = 1e-8

cdef struct Row:
    Operation operation
    const vec* first
    const vec* second
    double number
    double weight
    vec* out
    vec* position
    const vec* heads[2]  # term 0 of `first` and of `second`, where a product finds it

cdef struct Listing:
    const Row* rows
    int count

cdef struct Program:
    Listing values     # every expression, at one state
    Listing ahead      # the series that need only positions and time, and so can gain two terms at once
    Listing stepwise   # the other series
    Listing integrals  # each linear sum is the rate of the component `out`, which in turn is that of `position`
    Listing rates      # the same for their values, each of which is `first` alone
    Listing positions  # `first` is the component that is the rate of `out`
    Listing tangents_ahead  # the products with positions in the variational equations
    Listing tangents   # the rest of those
    Listing outputs    # such as each event's function; `second` is the square of an apsis's distance
    Listing distances  # the squares of those to the bodies
    Listing angles     # the results of arctan2, which jump
    int size           # of the state
    int parameter_count
    int series_count
    vec* series
    vec* time
    vec* lost
    void* memory       # which the owner frees


cdef inline vec* aligned(void* memory) noexcept nogil:
    return <vec*>((<uintptr_t>memory + sizeof(vec) - 1) & ~<uintptr_t>(sizeof(vec) - 1))


cdef inline vec* series_at(const Program* p, double number) noexcept nogil:
    return p.series + <int>number * STRIDE if number >= 0 else NULL


cdef int open_program(Program* p, const double* code, const Program* first_bank=NULL) except -1 nogil:
    """Give it series that are all zero, and rows that point to them. The second bank's series belong to the first."""
    cdef Listing* listings = &p.values
    cdef const double* given = code + 3 + LISTINGS
    cdef Row* row
    cdef int total = 0
    cdef int n
    p.size = <int>code[0]
    p.parameter_count = <int>code[1]
    p.series_count = <int>code[2]
    for n in range(LISTINGS):
        listings[n].count = <int>code[3 + n]
        total += listings[n].count
    p.memory = calloc(total * sizeof(Row) + (first_bank == NULL) * (p.series_count * STRIDE + 1) * sizeof(vec), 1)
    if p.memory == NULL:
        with gil:
            raise MemoryError
    row = <Row*>p.memory
    p.series = aligned(row + total) if first_bank == NULL else first_bank.series + COLUMNS
    p.time = series_at(p, p.size)
    p.lost = series_at(p, p.size + 1 + p.parameter_count)
    p.time[1] = splat(1.0)

    for n in range(LISTINGS):
        listings[n].rows = row
        for _ in range(listings[n].count):
            row.operation = <Operation><int>given[0]
            row.first = series_at(p, given[1])
            row.second = series_at(p, given[2])
            row.number = given[3]
            row.weight = given[4]
            row.out = series_at(p, given[5])
            row.position = series_at(p, given[6])
            row.heads[0] = series_at(p, given[7])
            row.heads[1] = series_at(p, given[8])
            row += 1
            given += 9
    return 0


cdef inline vec power_of(vec base, double exponent) noexcept nogil:
    """Halves of small whole numbers, as in gravity, need only a root and products."""
    cdef double halves = fabs(2.0 * exponent)
    cdef vec power = splat(1.0)
    cdef int i
    if halves > 32.0 or halves != <int>halves:
        for i in range(LANES):
            set_lane(power, i, pow(lane(base, i), exponent))
        return power
    for i in range(<int>halves >> 1):
        power *= base
    if <int>halves & 1:
        power *= vsqrt(base)
    return splat(1.0) / power if exponent < 0.0 else power


cdef double elementary(Operation operation, double x) noexcept nogil:
    if operation == EXP:
        return exp(x)
    elif operation == LOG:
        return log(x)
    elif operation == SIN:
        return sin(x)
    elif operation == COS:
        return cos(x)
    elif operation == SINH:
        return sinh(x)
    elif operation == COSH:
        return cosh(x)
    elif operation == TANH:
        return tanh(x)
    elif operation == ARCSIN:
        return asin(x)
    elif operation == ARCTAN:
        return atan(x)
    return asinh(x)


cdef vec function_of(const Row* row, int column) noexcept nogil:
    cdef vec value = row.first[column]
    cdef int i
    for i in range(LANES):
        if row.operation == ARCTAN2:
            set_lane(value, i, atan2(lane(value, i), lane(row.second[column], i)))
        else:
            set_lane(value, i, elementary(row.operation, lane(value, i)))
    return value


cdef void evaluate(const Program* p, int column) noexcept nogil:
    """Fill a column of every series, from the state, the time and the parameters in that column."""
    cdef const Row* row = p.values.rows
    cdef vec total = splat(0.0)
    for _ in range(p.values.count):
        if row.operation == LINEAR:
            total = fused(splat(row.number), row.first[column], total)
            total = fused(splat(row.weight), row.second[column], total)
        elif row.operation == PRODUCT:
            total = fused(row.number * row.first[column], row.second[column], total)
        elif row.operation == CONSTANT:
            total += row.number
        elif row.operation == QUOTIENT:
            total = row.first[column] / row.second[column]
        elif row.operation == POWER:
            total = power_of(row.first[column], row.number)
        else:
            total = function_of(row, column)
        if row.out != NULL:
            row.out[column] = total
            total = splat(0.0)
        row += 1


cdef void evaluate_on_trial(const Program* p, double time, const double* state) noexcept nogil:
    """At one state, in every lane. Each lane keeps its parameters."""
    cdef int n
    for n in range(p.size):
        p.series[n * STRIDE + ON_TRIAL] = splat(state[n])
    p.time[ON_TRIAL] = splat(time)
    evaluate(p, ON_TRIAL)


cdef void outputs_and_rounding(const Program* p, int i, double time, const double* state, int count, double* values,
                               double* rounding) noexcept nogil:
    """The first `count` outputs at a state, with the parameters of lane i, and what their rounding scales with."""
    cdef vec* moved
    cdef vec kept
    cdef double change
    cdef int e, n
    evaluate_on_trial(p, time, state)
    for e in range(count):
        values[e] = lane(p.outputs.rows[e].first[ON_TRIAL], i)
        rounding[e] = 0.0
    for n in range(p.size + 1):  # the time follows the state
        moved = p.series + n * STRIDE + ON_TRIAL
        kept = moved[0]
        moved[0] += PROBE * (1.0 + vabs(kept))
        evaluate(p, ON_TRIAL)
        moved[0] = kept
        for e in range(count):
            change = fabs(lane(p.outputs.rows[e].first[ON_TRIAL], i) - values[e]) / PROBE
            if change < INFINITY:
                rounding[e] += change
