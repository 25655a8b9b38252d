# Kustaanheimo and Stiefel's variables, and Levi-Civita's, which are their first two: to and from a Cartesian state.
#
# The position from the centre is the square of a spinor u. In the plane that is x + iy = (u₀ + iu₁)², and in space
#
#                                             ⎛u₀  −u₁  −u₂   u₃⎞
#     position = L(u) u,   r = |u|²,   L(u) = ⎜u₁   u₀  −u₃  −u₂⎟,   velocity = 2 L(u) u′ / r,   u′ = Lᵀ(u) velocity / 2
#                                             ⎝u₂   u₃   u₀   u₁⎠
#
# Entry (i, j) of L(u) is ±u[i xor j]. In the plane there are two rows and two columns.


cdef inline int spinor_size(int dim) noexcept nogil:
    return 2 if dim == 2 else 4


cdef inline double sign_in_matrix(int i, int j) noexcept nogil:
    return -1.0 if (i == 0 and (j == 1 or j == 2)) or (i == 1 and j >= 2) else 1.0


cdef inline vec matrix_times(const vec* u, const vec* spinor, int i, int dim) noexcept nogil:
    """Component i of L(u) · spinor."""
    cdef vec total = splat(0.0)
    cdef int j
    for j in range(spinor_size(dim)):
        total += sign_in_matrix(i, j) * u[i ^ j] * spinor[j]
    return total


cdef inline vec transpose_times(const vec* u, const vec* vector, int j, int dim) noexcept nogil:
    """Component j of Lᵀ(u) · vector."""
    cdef vec total = splat(0.0)
    cdef int i
    for i in range(dim):
        total += sign_in_matrix(i, j) * u[i ^ j] * vector[i]
    return total


cdef inline vec dot(const vec* a, const vec* b, int count) noexcept nogil:
    cdef vec total = splat(0.0)
    cdef int i
    for i in range(count):
        total += a[i] * b[i]
    return total


cdef inline void spinor_of(Spinor* spinor, const Series* s, int dim) noexcept nogil:
    """At the start of the step. Of all the square roots, it is one whose largest component needs no subtraction."""
    cdef vec position[3]
    cdef vec velocity[3]
    cdef vec none = splat(0.0)
    cdef vec x = s.x[CENTRE]
    cdef vec distance, largest, factor
    cdef int i, j
    for i in range(dim):
        position[i] = s.r[i][0] if i else x
        velocity[i] = s.velocity[i][0]
    distance = vsqrt(dot(position, position, dim))
    largest = vsqrt(0.5 * (distance + vabs(x)))
    factor = splat(0.5) / largest
    spinor.u[0] = if_less(x, none, factor * position[1], largest)
    spinor.u[1] = if_less(x, none, largest, factor * position[1])
    if dim == 3:
        spinor.u[2] = if_less(x, none, none, factor * position[2])
        spinor.u[3] = if_less(x, none, factor * position[2], none)
    for j in range(spinor_size(dim)):
        spinor.slope[j] = 0.5 * transpose_times(spinor.u, velocity, j, dim)
    spinor.energy = 0.5 * dot(velocity, velocity, dim) - s.centre.mass / distance
    spinor.time = none


cdef inline void renew(Spinor* kept, const Spinor* new, vec is_fresh, int dim) noexcept nogil:
    """Replace it in the lanes where `is_fresh` is 1."""
    cdef vec half = splat(0.5)
    cdef int j
    for j in range(spinor_size(dim)):
        kept.u[j] = if_less(half, is_fresh, new.u[j], kept.u[j])
        kept.slope[j] = if_less(half, is_fresh, new.slope[j], kept.slope[j])
    kept.energy = if_less(half, is_fresh, new.energy, kept.energy)
    kept.time = if_less(half, is_fresh, new.time, kept.time)


cdef inline vec spinor_step_length(const Series* s, const Control* control, int dim) noexcept nogil:
    """As `step_length`, for u′ and for the pace. A speed as large as the distance makes u′ about r · |u| / 2."""
    cdef const SpinorSeries* series = &s.spinor[0]
    cdef vec last[2]
    cdef vec scale = splat(0.0)
    cdef vec exponent
    cdef int j, n
    zero(last, 2)
    for j in range(spinor_size(dim)):
        scale = vmax(scale, vmax(vabs(series.u[j][1]), 0.5 * s.pace[0] * vabs(series.u[j][0])))
        for n in range(2):
            last[n] = vmax(last[n], vabs(series.u[j][s.order - 1 + n]))
    exponent = vmin(1.0 - rough_log2(s.pace[0]), log_step(control, scale, last))
    for n in range(2):
        last[n] = vabs(s.clock[s.order - 1 + n])
    return rough_exp2(vmin(exponent, log_step(control, s.pace[0], last)))


cdef inline void sum_spinor(const SpinorSeries* series, const vec* clock, int order, vec h, int dim,
                            Spinor* spinor) noexcept nogil:
    """All but its energy."""
    cdef vec value[4]
    cdef vec slope[4]
    cdef vec time = clock[order]
    cdef int j, k
    for j in range(spinor_size(dim)):
        value[j] = series.u[j][order]
        slope[j] = splat(0.0)
    for k in range(order - 1, -1, -1):
        time = time * h + clock[k]
        for j in range(spinor_size(dim)):
            slope[j] = slope[j] * h + value[j]
            value[j] = value[j] * h + series.u[j][k]
    spinor.time = time
    for j in range(spinor_size(dim)):
        spinor.u[j] = value[j]
        spinor.slope[j] = slope[j]


cdef inline void evaluate_spinor(const Series* s, vec h, int dim, Ends* ends) noexcept nogil:
    """The spinor a step h on, and the Cartesian state that it stands for."""
    cdef Spinor* spinor = &ends.spinor[0]
    cdef vec factor
    cdef int i
    sum_spinor(&s.spinor[0], s.clock, s.order, h, dim, spinor)
    ends.time = spinor.time
    ends.pace = dot(spinor.u, spinor.u, spinor_size(dim))
    factor = splat(2.0) / vmax(ends.pace, splat(1e-300))
    set_x(ends, &s.centre, matrix_times(spinor.u, spinor.u, 0, dim))
    for i in range(3):
        if i > 0:
            ends.r[i][0] = matrix_times(spinor.u, spinor.u, i, dim) if i < dim else splat(0.0)
        ends.r[i][1] = factor * matrix_times(spinor.u, spinor.slope, i, dim) if i < dim else splat(0.0)
