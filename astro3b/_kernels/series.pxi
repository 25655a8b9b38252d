# Taylor coefficients of the motion and of its tangent vectors, for every lane at once.
#
# `dim`, `perturbed`, `tangent` and the index `k` are constants at every call, so the compiler
# specialises these functions and unrolls their sums.

# A body of an ephemeris.
cdef struct ThirdBody:
    vec inverse
    vec away[3][TERMS]        # the position from it
    vec square[TERMS]
    vec pull[TERMS]

# The forms of the equations. All but the first are in regularised/, and `form_for` there says which is used when.
cdef enum:
    CARTESIAN = 0
    SUNDMAN = 1
    LEVI_CIVITA = 2
    KUSTAANHEIMO_STIEFEL = 3
    FORMS = 4

# The body about which a lane is regularised: the primary or the secondary.
cdef struct Centre:
    vec is_secondary          # 1 or 0
    vec x                     # where it is
    vec mass
    vec to_other              # x of the other body, from it
    vec other_mass

cdef struct SpinorSeries:
    vec u[4][TERMS]
    vec energy[TERMS]
    vec clock[TERMS]

# What one step works with. In Cartesian form only positions have series; a velocity is the derivative of one.
# In a regularised form the series are in the fictitious time, and bodies are numbered CENTRE, OTHER, PERTURBER.
cdef struct Series:
    int form
    int order
    vec x[2]                  # x from the primary and from the secondary; the nearer one is exact
    vec inverse[3]            # 1 / square[body][0]
    vec r[3][TERMS]           # position; r[0][0] is x from the origin
    vec square[3][TERMS]      # squared distance to each body
    vec pull[3][TERMS]        # mass / distance³
    vec pulls[TERMS]          # pull of primary and secondary together
    vec circle[2][TERMS]      # the perturber's position
    vec away[2][TERMS]        # x and y from the perturber
    # Only for tangent vectors:
    vec tide[3][TERMS]        # 3 mass / distance⁵
    vec tides[TERMS]          # tide of primary and secondary together
    vec lever[3][TERMS]       # Σ tide · (r − body) over primary and secondary
    vec far_lever[3][TERMS]   # the same for the perturber
    vec hessian[6][TERMS]     # xx, xy, yy, xz, yz, zz of the potential
    vec delta[3][TERMS][6]    # position part of each column of the transition matrix
    # Only for the elliptic problem:
    vec conic[TERMS]          # 1 + e cos f
    vec inverse_conic
    vec force[3][TERMS]
    vec size[TERMS]           # the bodies' distance
    vec size_at_end[2]        # that, and its derivative
    bint pulsates
    ThirdBody* third_body
    # Only for the regularised forms:
    Centre centre
    vec pace[TERMS]           # dt/ds, which is the distance from the centre
    vec clock[TERMS]          # the time since the step began
    vec velocity[3][TERMS]    # beyond its first term, only in Sundman's form
    SpinorSeries spinor[7]    # of the motion, and of each column of the transition matrix


cdef inline void add_squares(const vec* a, int k, vec* sums) noexcept nogil:
    """Add half of Σ a[j] a[n−j] over 0 < j < n to the sums for n = k and n = k + 1."""
    cdef vec even = sums[0]  # in registers, also where k is not a constant
    cdef vec odd = sums[1]
    cdef int j
    if k > 0:
        even += 0.5 * a[k // 2] * a[k // 2]
        odd += a[k // 2] * a[k // 2 + 1]
    for j in range(k // 2 - 1, 0, -1):
        odd += a[j] * a[k + 1 - j]
        even += a[j] * a[k - j]
    sums[0], sums[1] = even, odd


cdef inline void two_squares(Series* s, const Field* f, int k, int dim, bint perturbed) noexcept nogil:
    """Coefficients k and k + 1 of the squared distances, but not 0. The fixed bodies differ only in x[0]."""
    cdef vec sums[5][2]
    cdef vec shared, height
    cdef double turn
    cdef int b, d, n
    for d in range(2):
        for b in range(5):
            sums[b][d] = splat(0.0)
        n = k + d
        if perturbed and n > 0:
            turn = f.rate * (1.0 / n)
            s.circle[0][n] = turn * s.circle[1][n - 1]
            s.circle[1][n] = -turn * s.circle[0][n - 1]
            for b in range(2):
                s.away[b][n] = s.r[b][n] - s.circle[b][n]
    for b in range(dim):
        add_squares(s.r[b], k, sums[b])
    for b in range(2 * perturbed):
        add_squares(s.away[b], k, sums[3 + b])
    for d in range(k == 0, 2):
        n = k + d
        height = sums[2][d] + s.r[2][0] * s.r[2][n] if dim == 3 else splat(0.0)
        shared = sums[0][d] + sums[1][d] + height + s.r[1][0] * s.r[1][n]
        for b in range(2):
            s.square[b][n] = 2.0 * (shared + s.x[b] * s.r[0][n])
        if perturbed:
            shared = sums[3][d] + sums[4][d] + height
            s.square[PERTURBER][n] = 2.0 * (shared + s.away[0][0] * s.away[0][n] + s.away[1][0] * s.away[1][n])


cdef inline void first_term(Series* s, const Field* f, vec time, int dim, bint perturbed) noexcept nogil:
    cdef vec height = splat(0.0)
    cdef vec sine, cosine
    cdef int b
    if dim == 3:
        height = s.r[2][0] * s.r[2][0]
    for b in range(2):
        s.square[b][0] = s.x[b] * s.x[b] + (s.r[1][0] * s.r[1][0] + height)
    if perturbed:
        sincos(f.phase - f.rate * time, &sine, &cosine)
        s.circle[0][0] = f.radius * cosine
        s.circle[1][0] = f.radius * sine
        for b in range(2):
            s.away[b][0] = s.r[b][0] - s.circle[b][0]
            height += s.away[b][0] * s.away[b][0]
        s.square[PERTURBER][0] = height
    for b in range(2 + perturbed):
        s.inverse[b] = splat(1.0) / s.square[b][0]
        s.pull[b][0] = f.mass[b] * s.inverse[b] * s.inverse[b] * vsqrt(s.square[b][0])


# The running sums for one coefficient n of the acceleration.
cdef struct Sums:
    vec power[3]  # Σ pull[m] square[n−m]
    vec ramp[3]   # the same with weights n − m: a sum of partial sums needs no multiplication
    vec near[3]   # Σ pulls[m] r[n−m]
    vec far[3]    # the same for the perturber


cdef inline void clear(Sums* sums) noexcept nogil:
    cdef int d, i
    for d in range(2):
        for i in range(3):
            sums[d].power[i] = sums[d].ramp[i] = sums[d].near[i] = sums[d].far[i] = splat(0.0)


cdef inline void add_products(Sums* sums, const Series* s, int n, int m, int dim) noexcept nogil:
    cdef int b, i
    for b in range(2):
        sums.power[b] += s.pull[b][m] * s.square[b][n - m]
        sums.ramp[b] += sums.power[b]
    for i in range(dim):
        sums.near[i] += s.pulls[m] * s.r[i][n - m]


cdef inline void add_far_products(Sums* sums, const Series* s, int n, int m, int dim) noexcept nogil:
    cdef int i
    sums.power[PERTURBER] += s.pull[PERTURBER][m] * s.square[PERTURBER][n - m]
    sums.ramp[PERTURBER] += sums.power[PERTURBER]
    for i in range(dim):
        sums.far[i] += s.pull[PERTURBER][m] * (s.away[i][n - m] if i < 2 else s.r[2][n - m])


cdef inline void close_term(Sums* sums, Series* s, const Field* f, int n, int dim,
                            bint perturbed) noexcept nogil:
    """Coefficient n of the pulls and of the acceleration, which gives n + 2 of the position."""
    cdef vec force[3]
    cdef int b, i
    if n > 0:
        # p = s^α obeys n s[0] p[n] = Σ (α (n − m) − m) p[m] s[n−m], and here α = −3/2.
        for b in range(2 + perturbed):
            s.pull[b][n] = ((-0.5 / n) * sums.ramp[b] - sums.power[b]) * s.inverse[b]
    s.pulls[n] = s.pull[PRIMARY][n] + s.pull[SECONDARY][n]
    for i in range(dim):
        force[i] = sums.near[i] - f.linear[i] * s.r[i][n]
        if perturbed and i < 2:
            force[i] += sums.far[i] + f.indirect * s.circle[i][n] + s.pull[PERTURBER][n] * s.away[i][0]
        elif perturbed:
            force[i] += sums.far[i] + s.pull[PERTURBER][n] * s.r[2][0]
        if i == 0:
            force[i] = force[i] + s.pull[PRIMARY][n] * s.x[PRIMARY] + s.pull[SECONDARY][n] * s.x[SECONDARY]
        else:
            force[i] += s.pulls[n] * s.r[i][0]
        force[i] *= -1.0 / ((n + 1) * (n + 2))
    s.r[0][n + 2] = force[0] + (2.0 / (n + 2)) * s.r[1][n + 1]
    s.r[1][n + 2] = force[1] - (2.0 / (n + 2)) * s.r[0][n + 1]
    if dim == 3:
        s.r[2][n + 2] = force[2]


cdef inline void two_terms(Series* s, const Field* f, int k, int dim, bint perturbed) noexcept nogil:
    """Coefficients k and k + 1 of the acceleration, together so that every load serves two products."""
    cdef Sums sums[2]
    cdef int d, m
    clear(sums)
    fence()
    two_squares(s, f, k, dim, perturbed)
    # The perturber has a loop of its own, since all the sums together would not fit in sixteen registers.
    for m in range(k * perturbed):
        for d in range(2):
            add_far_products(&sums[d], s, k + d, m, dim)
    if perturbed:
        fence()
    for m in range(k):
        for d in range(2):
            add_products(&sums[d], s, k + d, m, dim)
    close_term(&sums[0], s, f, k, dim, perturbed)
    add_products(&sums[1], s, k + 1, k, dim)
    if perturbed:
        add_far_products(&sums[1], s, k + 1, k, dim)
    close_term(&sums[1], s, f, k + 1, dim, perturbed)


cdef inline void expand_motion(Series* s, const Field* f, vec time, int order, int dim,
                               bint perturbed) noexcept nogil:
    """Positions up to an odd `order`, from coefficients 0 and 1. Written out: Cython has no unroll pragma."""
    first_term(s, f, time, dim, perturbed)
    two_terms(s, f, 0, dim, perturbed)
    two_terms(s, f, 2, dim, perturbed)
    two_terms(s, f, 4, dim, perturbed)
    if order == 7:
        return
    two_terms(s, f, 6, dim, perturbed)
    if order == 9:
        return
    two_terms(s, f, 8, dim, perturbed)
    if order == 11:
        return
    two_terms(s, f, 10, dim, perturbed)
    if order == 13:
        return
    two_terms(s, f, 12, dim, perturbed)
    if order == 15:
        return
    two_terms(s, f, 14, dim, perturbed)
    if order == 17:
        return
    two_terms(s, f, 16, dim, perturbed)
    if order == 19:
        return
    two_terms(s, f, 18, dim, perturbed)
