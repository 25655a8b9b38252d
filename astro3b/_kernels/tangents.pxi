# Taylor coefficients of the variational equations, δr̈ = (2δẏ, −2δẋ, 0) + Hessian · δr.
#
# One Hessian series serves every column:  linear + Σ tide · d dᵀ − pull · I,  with d = r − body.


cdef inline int pair(int i, int j) noexcept nogil:
    """Where entry (i, j) of a symmetric matrix is kept."""
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


cdef inline void add_levers(Sums* sums, const Series* s, int n, int m, int dim, bint perturbed) noexcept nogil:
    cdef int b, i
    for b in range(2 + perturbed):
        sums.power[b] += s.tide[b][m] * s.square[b][n - m]
    for i in range(dim):
        sums.near[i] += s.tides[m] * s.r[i][n - m]
        if perturbed:
            sums.far[i] += s.tide[PERTURBER][m] * (s.away[i][n - m] if i < 2 else s.r[2][n - m])


cdef inline void close_levers(const Sums* sums, Series* s, int n, int dim, bint perturbed) noexcept nogil:
    """Coefficient n of tide = 3 pull / square, and of tide · d."""
    cdef int b, i
    for b in range(2 + perturbed):
        s.tide[b][n] = (3.0 * s.pull[b][n] - sums.power[b]) * s.inverse[b]
    s.tides[n] = s.tide[PRIMARY][n] + s.tide[SECONDARY][n]
    s.lever[0][n] = sums.near[0] + s.tide[PRIMARY][n] * s.x[PRIMARY] + s.tide[SECONDARY][n] * s.x[SECONDARY]
    for i in range(dim):
        if i > 0:
            s.lever[i][n] = sums.near[i] + s.tides[n] * s.r[i][0]
        if perturbed:
            s.far_lever[i][n] = sums.far[i] + s.tide[PERTURBER][n] * (s.away[i][0] if i < 2 else s.r[2][0])


cdef inline void two_levers(Series* s, int k, int dim, bint perturbed) noexcept nogil:
    cdef Sums sums[2]
    cdef int d, m
    clear(sums)
    for m in range(k):
        for d in range(2):
            add_levers(&sums[d], s, k + d, m, dim, perturbed)
    close_levers(&sums[0], s, k, dim, perturbed)
    add_levers(&sums[1], s, k + 1, k, dim, perturbed)
    close_levers(&sums[1], s, k + 1, dim, perturbed)


cdef inline void add_outer(vec* sums, const Series* s, int n, int m, int dim, bint perturbed) noexcept nogil:
    cdef int row, column
    for row in range(1, dim):
        for column in range(row + 1):
            sums[pair(row, column)] += s.lever[column][m] * s.r[row][n - m]
            if perturbed:
                sums[pair(row, column)] += s.far_lever[column][m] * (
                    s.away[1][n - m] if row == 1 else s.r[2][n - m])


cdef inline void two_hessians(Series* s, int k, int dim, bint perturbed) noexcept nogil:
    cdef vec sums[2][6]
    cdef vec pull, rest
    cdef int d, i, m
    for d in range(2):
        for i in range(6):
            sums[d][i] = splat(0.0)
    for m in range(k + 1):
        for d in range(2):
            add_outer(sums[d], s, k + d, m, dim, perturbed)
    add_outer(sums[1], s, k + 1, k + 1, dim, perturbed)
    for d in range(2):
        pull = s.pulls[k + d] + s.pull[PERTURBER][k + d] if perturbed else s.pulls[k + d]
        # The trace of Σ tide · d dᵀ is 3 pull, which gives xx without a product.
        rest = 2.0 * pull
        for i in range(1, dim):
            rest -= sums[d][pair(i, i)]
            sums[d][pair(i, i)] -= pull
        sums[d][0] = rest
        for i in range(pair(dim, 0)):
            s.hessian[i][k + d] = sums[d][i]


cdef inline void two_columns_terms(Series* s, int k, int first, int count, int dim,
                                   bint turning) noexcept nogil:
    """Coefficients k + 2 and k + 3 of `count` columns."""
    cdef vec force[2][3][4]
    cdef double scale, coriolis
    cdef int c, d, i, j, m, n
    for c in range(count):
        for i in range(dim):
            force[0][i][c] = force[1][i][c] = splat(0.0)
            for j in range(dim):
                force[1][i][c] += s.hessian[pair(i, j)][0] * s.delta[j][k + 1][first + c]
    for m in range(k + 1):
        for j in range(dim):
            fence()
            for c in range(count):
                for d in range(2):
                    for i in range(dim):
                        force[d][i][c] += s.hessian[pair(i, j)][k + d - m] * s.delta[j][m][first + c]
    for d in range(2):
        n = k + d
        scale = 1.0 / ((n + 1) * (n + 2))
        coriolis = 2.0 * (n + 1) * scale * turning
        for c in range(count):
            s.delta[0][n + 2][first + c] = scale * force[d][0][c] + coriolis * s.delta[1][n + 1][first + c]
            s.delta[1][n + 2][first + c] = scale * force[d][1][c] - coriolis * s.delta[0][n + 1][first + c]
            if dim == 3:
                s.delta[2][n + 2][first + c] = scale * force[d][2][c]


cdef inline int columns_at_a_time(int dim) noexcept nogil:
    """As many as keep their sums in registers: AVX-512 has 32, the others 16."""
    return 2 if LANES < 8 else 4 if dim == 2 else 3


cdef inline void expand_columns(Series* s, int order, int dim, bint turning) noexcept nogil:
    cdef int count = columns_at_a_time(dim)
    cdef int group, k
    for group in range(2 * dim // count):
        for k in range(0, order - 1, 2):
            two_columns_terms(s, k, group * count, count, dim, turning)


cdef inline void add_up_hessians(Series* s, int dim, bint perturbed) noexcept nogil:
    cdef int k
    for k in range(0, s.order - 1, 2):
        two_levers(s, k, dim, perturbed)
        two_hessians(s, k, dim, perturbed)


cdef void expand_hessian(Series* s, int dim, bint perturbed) noexcept nogil:
    """That of the bodies, without the linear terms."""
    if dim == 2 and perturbed:
        add_up_hessians(s, 2, True)
    elif dim == 2:
        add_up_hessians(s, 2, False)
    elif perturbed:
        add_up_hessians(s, 3, True)
    else:
        add_up_hessians(s, 3, False)


cdef void expand_tangents(Series* s, const Field* f, int dim, bint perturbed) noexcept nogil:
    cdef int i
    expand_hessian(s, dim, perturbed)
    for i in range(dim):
        s.hessian[pair(i, i)][0] += f.linear[i]
    if s.pulsates:
        pulsate_hessian(s, s.order, dim)
    if dim == 2:
        expand_columns(s, s.order, 2, True)
    else:
        expand_columns(s, s.order, 3, True)
