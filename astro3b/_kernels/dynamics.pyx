"""The equations of motion and the energies, at any number of states."""

import numpy as np

from libc.math cimport cos, sin, sqrt

include "field.pxi"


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


def derivative(const double[::1] field, const double[:, ::1] states, const double[:] times):
    """Velocities and accelerations, in the shape of `states`."""
    result = np.empty((states.shape[0], states.shape[1]))
    cdef double[:, ::1] rates = result
    cdef int dim = states.shape[1] // 2
    cdef Py_ssize_t n
    cdef int i
    with nogil:
        for n in range(states.shape[0]):
            potential(<const Field*>&field[0], &states[n, 0], dim, times[n if times.shape[0] > 1 else 0],
                      &rates[n, dim])
            for i in range(dim):
                rates[n, i] = states[n, dim + i]
            rates[n, dim] += 2.0 * states[n, dim + 1]
            rates[n, dim + 1] -= 2.0 * states[n, dim]
    return result


def jacobi(const double[::1] field, const double[:, ::1] states, const double[:] times):
    """2Ω − v² for each state."""
    result = np.empty(states.shape[0])
    cdef double[::1] values = result
    cdef double force[3]
    cdef int dim = states.shape[1] // 2
    cdef Py_ssize_t n
    cdef int i
    with nogil:
        for n in range(states.shape[0]):
            values[n] = 2.0 * potential(<const Field*>&field[0], &states[n, 0], dim,
                                        times[n if times.shape[0] > 1 else 0], force)
            for i in range(dim, 2 * dim):
                values[n] -= states[n, i] * states[n, i]
    return result


def hamiltonian(const double[::1] field, const double[:, ::1] states, const double[:] times):
    """v²/2 − Ω for each state, with the constant of the potential."""
    return -0.5 * jacobi(field, states, times) - (<const Field*>&field[0]).offset
