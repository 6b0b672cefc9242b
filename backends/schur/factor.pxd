# The layout of the factors.

from battpower._ext.lanes cimport lanes

cdef enum:
    TILE = 8  # border rows handled together

cdef struct Block:
    lanes at[4][4]

cdef struct Pivot:
    lanes x[4][4]  # X A Xᵀ = D
    lanes inverse[4]  # of D


cdef inline Py_ssize_t parts(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    return (count + size - 1) // size
