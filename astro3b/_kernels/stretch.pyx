"""The greatest stretching of many small matrices. LAPACK would take a quarter as long as their integration."""

import numpy as np

from libc.math cimport log


cdef double gram(const double* a, int rows, int size, double* product) noexcept nogil:
    """Store AᵀA scaled to unit trace, and return the trace."""
    cdef double trace = 0.0
    cdef double total
    cdef int i, j, k
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(rows):
                total += a[k * size + i] * a[k * size + j]
            product[i * size + j] = product[j * size + i] = total
        trace += product[i * size + i]
    for i in range(size * size):
        product[i] /= trace
    return trace


def log_norm(const double[:, :, ::1] matrices):
    """The logarithm of each matrix's largest singular value.

    Squaring AᵀA again and again leaves only its largest eigenvalue, which the traces then give.
    """
    result = np.empty(matrices.shape[0])
    cdef double[::1] values = result
    cdef double powers[2][36]
    cdef double trace, weight
    cdef int size = matrices.shape[2]
    cdef int turn
    cdef Py_ssize_t n
    if size > 6:
        raise ValueError("the matrices have more than six columns")
    with nogil:
        for n in range(matrices.shape[0]):
            weight = 0.5
            values[n] = weight * log(gram(&matrices[n, 0, 0], matrices.shape[1], size, powers[0]))
            for turn in range(52):
                trace = gram(powers[turn & 1], size, size, powers[1 - (turn & 1)])
                weight *= 0.5
                values[n] += weight * log(trace)
                if not trace < 1.0 - 1e-8:  # the next would differ from 1 by the square of this
                    break
    return result
