# Vectors, axes and two-body orbits. Axes are the columns of a matrix of nine numbers, which is stored by rows.

cdef struct Conic:
    double periapsis  # its radius
    double energy
    double anomaly    # the true one
    double eccentricity


cdef void* allocate(Py_ssize_t count, size_t size) except NULL nogil:
    """Filled with zeros."""
    cdef void* memory = calloc(count + 1, size)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return low if value < low else high if value > high else value


cdef inline double dot(const double* a, const double* b, int size) noexcept nogil:
    cdef double total = 0.0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void add_multiple(double* total, double factor, const double* vector, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        total[i] += factor * vector[i]


cdef inline double norm(const double* a) noexcept nogil:
    return sqrt(dot(a, a, 3))


cdef inline double distance_between(const double* a, const double* b) noexcept nogil:
    return sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


cdef inline void cross(const double* a, const double* b, double* product) noexcept nogil:
    product[0] = a[1] * b[2] - a[2] * b[1]
    product[1] = a[2] * b[0] - a[0] * b[2]
    product[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void from_axes(const double* axes, const double* components, double* vector) noexcept nogil:
    cdef int i
    for i in range(3):
        vector[i] = dot(axes + 3 * i, components, 3)


cdef inline void to_axes(const double* axes, const double* vector, double* components) noexcept nogil:
    cdef int i
    for i in range(3):
        components[i] = axes[i] * vector[0] + axes[3 + i] * vector[1] + axes[6 + i] * vector[2]


cdef inline void set_unturned(double* axes) noexcept nogil:
    memset(axes, 0, 9 * sizeof(double))
    axes[0] = axes[4] = axes[8] = 1.0


cdef inline void compose(const double* outer, const double* inner, double* axes) noexcept nogil:
    """The matrix product."""
    cdef int i
    for i in range(3):
        to_axes(inner, outer + 3 * i, axes + 3 * i)


cdef inline void turn(double* axes, int first, int second, double angle) noexcept nogil:
    """About the remaining one of their own axes, from the first toward the second."""
    cdef double cosine = cos(angle)
    cdef double sine = sin(angle)
    cdef double* row
    cdef int i
    for i in range(3):
        row = axes + 3 * i
        row[first], row[second] = cosine * row[first] + sine * row[second], cosine * row[second] - sine * row[first]


cdef void rtn_axes(const double* state, double* axes) noexcept nogil:
    """The radial, transverse and normal directions of an orbit."""
    cdef double momentum[3]
    cdef double ahead[3]
    cdef int i
    cross(state, state + 3, momentum)
    cross(momentum, state, ahead)
    for i in range(3):
        axes[3 * i] = state[i] / norm(state)
        axes[3 * i + 1] = ahead[i] / norm(ahead)
        axes[3 * i + 2] = momentum[i] / norm(momentum)


cdef Conic conic_of(const double* state, double mass) noexcept nogil:
    """The osculating orbit of an inertial state that is given about a body."""
    cdef Conic conic
    cdef double momentum[3]
    cross(state, state + 3, momentum)
    cdef double radius = norm(state)
    cdef double semi_latus_rectum = dot(momentum, momentum, 3) / mass
    cdef double e_cos = semi_latus_rectum / radius - 1.0
    cdef double e_sin = norm(momentum) * dot(state, state + 3, 3) / (mass * radius)
    conic.eccentricity = hypot(e_cos, e_sin)
    conic.periapsis = semi_latus_rectum / (1.0 + conic.eccentricity)
    conic.energy = dot(state + 3, state + 3, 3) / 2 - mass / radius
    conic.anomaly = atan2(e_sin, e_cos)
    return conic
