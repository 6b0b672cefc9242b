from libc.math cimport isnan

from battpower._ext.lanes cimport if_finite, lanes, larger, largest, magnitude, splat, total


cdef inline void norms(
    lanes* vector, lanes* diagonal, const double* weight, const unsigned char* primal, Py_ssize_t size, double* out
) noexcept nogil:
    """The largest weighted magnitude among the rows, then among the variables, that are not held; NaN if any is."""
    cdef lanes rows = splat(0), variables = splat(0), poison = splat(0), value
    cdef Py_ssize_t u
    for u in range(size):
        value = if_finite(diagonal[u], weight[u] * magnitude(vector[u]), splat(0))
        poison += value  # a comparison drops NaN; a sum keeps it
        if primal[u]:
            variables = larger(variables, value)
        else:
            rows = larger(rows, value)
    out[0], out[1] = largest(rows) + 0 * total(poison), largest(variables) + 0 * total(poison)


cdef inline list combine(const double[:, ::1] partial, Py_ssize_t maxima):
    """Of results per chunk: the largest in the first columns, or NaN if any is, and the sums of the others.

    They are added in order, so that the threads do not change them.
    """
    cdef Py_ssize_t c, k
    cdef double value
    cdef list combined = []
    for k in range(partial.shape[1]):
        value = partial[0, k]
        for c in range(1, partial.shape[0]):
            if k >= maxima:
                value += partial[c, k]
            elif partial[c, k] > value or isnan(partial[c, k]):
                value = partial[c, k]
        combined.append(value)
    return combined
