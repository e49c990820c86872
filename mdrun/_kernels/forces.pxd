from libcpp.vector cimport vector

from .loop cimport Operator
from .neighbors cimport NeighborList


cdef struct Tally:
    double energy
    double virial[6]  # the sum of r F, as xx, yy, zz, yz, xz, xy


cdef inline void add_tally(Tally* total, const Tally* part) noexcept nogil:
    cdef int k
    total.energy += part.energy
    for k in range(6):
        total.virial[k] += part.virial[k]


cdef class Term:
    cdef void compute(self, bint overwrite, Tally* tally) noexcept nogil


cdef class Forces(Operator):
    cdef NeighborList neighbors
    cdef list terms
    cdef vector[void*] sequence
    cdef Tally tally
    cdef readonly long tallied_step
    cdef readonly double neighbor_seconds, ghost_seconds, force_seconds

    cdef void compute(self, bint tally) noexcept nogil
    cdef void refresh_and_tally(self) noexcept nogil
