# The plain formula for the potential of field.pxi, and its gradient.


cdef double potential(const Field* f, const double* r, int dim, double time, double* force) noexcept nogil:
    """Return Ω, without the constant, and store its gradient."""
    cdef double body[3][3]
    cdef double omega = 0.0
    cdef double square, distance, swell
    cdef int b, i
    body[PRIMARY][:] = [f.x[PRIMARY], 0.0, 0.0]
    body[SECONDARY][:] = [f.x[SECONDARY], 0.0, 0.0]
    body[PERTURBER][:] = [0.0, 0.0, 0.0]
    if f.mass[PERTURBER] != 0.0:
        body[PERTURBER][0] = f.radius * cos(f.phase - f.rate * time)
        body[PERTURBER][1] = f.radius * sin(f.phase - f.rate * time)
    for i in range(dim):
        force[i] = f.linear[i] * r[i] - f.indirect * body[PERTURBER][i]
        omega += (0.5 * f.linear[i] * r[i] - f.indirect * body[PERTURBER][i]) * r[i]
    for b in range(3):
        if f.mass[b] == 0.0:
            continue
        square = 0.0
        for i in range(dim):
            square += (r[i] - body[b][i]) * (r[i] - body[b][i])
        distance = sqrt(square)
        omega += f.mass[b] / distance
        for i in range(dim):
            force[i] -= f.mass[b] * (r[i] - body[b][i]) / (square * distance)
    if f.eccentricity == 0.0:
        return omega
    swell = f.eccentricity * cos(time)
    if dim == 3:
        force[2] -= swell * r[2]
        omega -= 0.5 * swell * r[2] * r[2]
    for i in range(dim):
        force[i] /= 1.0 + swell
    return (omega + f.offset) / (1.0 + swell) - f.offset
