# The variational equations in Sundman's form. The variations are those at a fixed time, as in Cartesian form:
#
#     δposition′ = r · δvelocity        δvelocity′ = (2δy′, −2δx′, 0) + (r · Hessian) · δposition

# The series of δvelocity, for the columns in hand. Those of all six would not fit in the fastest cache with the rest.
cdef struct Sped:
    vec column[4][3][TERMS]


cdef inline void two_sundman_columns_terms(Series* s, Sped* sped, int k, int first, int count, int dim) noexcept nogil:
    """Coefficients k + 1 and k + 2 of `count` columns; or only the first, of the position, if that is the last."""
    cdef vec motion[2][3][4]
    cdef vec force[2][3][4]
    cdef int c, d, i, j, m
    for c in range(count):
        for i in range(dim):
            motion[0][i][c] = motion[1][i][c] = force[0][i][c] = force[1][i][c] = splat(0.0)
    for m in range(k + 1):
        for i in range(dim):
            for c in range(count):
                for d in range(2):
                    motion[d][i][c] += s.pace[k + d - m] * sped.column[c][i][m]
    for c in range(count):
        for i in range(dim):
            s.delta[i][k + 1][first + c] = over(k + 1) * motion[0][i][c]
    if k + 1 == s.order:
        return

    for m in range(k + 1):
        for j in range(dim):
            fence()
            for c in range(count):
                for d in range(2):
                    for i in range(dim):
                        force[d][i][c] += s.hessian[pair(i, j)][k + d - m] * s.delta[j][m][first + c]
    for c in range(count):
        close_column_velocity(s, sped, force[0], k, first, c, dim)
        for i in range(dim):
            motion[1][i][c] += s.pace[0] * sped.column[c][i][k + 1]
            s.delta[i][k + 2][first + c] = over(k + 2) * motion[1][i][c]
            for j in range(dim):
                force[1][i][c] += s.hessian[pair(i, j)][0] * s.delta[j][k + 1][first + c]
        close_column_velocity(s, sped, force[1], k + 1, first, c, dim)


cdef inline void close_column_velocity(const Series* s, Sped* sped, vec[4]* force, int n, int first, int c,
                                       int dim) noexcept nogil:
    sped.column[c][0][n + 1] = over(n + 1) * force[0][c] + 2.0 * s.delta[1][n + 1][first + c]
    sped.column[c][1][n + 1] = over(n + 1) * force[1][c] - 2.0 * s.delta[0][n + 1][first + c]
    if dim == 3:
        sped.column[c][2][n + 1] = over(n + 1) * force[2][c]


cdef inline void expand_sundman_columns(Series* s, const Field* f, const Ends* start, int dim) noexcept nogil:
    cdef int count = columns_at_a_time(dim)
    cdef Sped sped
    cdef int c, group, i, k
    for i in range(dim):
        for k in range(s.order - 1):
            s.hessian[pair(i, i)][k] += f.linear[i] * s.pace[k]
        for c in range(2 * dim):
            s.delta[i][0][c] = start.delta[i][0][c]
    for group in range(2 * dim // count):
        for c in range(count):
            for i in range(dim):
                sped.column[c][i][0] = start.delta[i][1][group * count + c]
        for k in range(0, s.order, 2):
            two_sundman_columns_terms(s, &sped, k, group * count, count, dim)


cdef void expand_sundman_tangents(Series* s, const Field* f, const Ends* start, int dim, bint perturbed) noexcept nogil:
    expand_hessian(s, dim, perturbed)
    if dim == 2:
        expand_sundman_columns(s, f, start, 2)
    else:
        expand_sundman_columns(s, f, start, 3)
