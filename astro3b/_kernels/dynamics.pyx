"""The equations of motion and the energies, at any number of states."""

import numpy as np

from libc.math cimport cos, sin, sqrt

include "field.pxi"
include "potential.pxi"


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
