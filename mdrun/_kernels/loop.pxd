from libcpp.vector cimport vector

from .atoms cimport Atoms
from .ghosts cimport Boundary
from .support cimport Array


cdef struct Step:
    long number  # of the step that is being completed
    bint tally  # whether energy and virial are wanted at its end


cdef class Operator:
    cdef Atoms atoms
    cdef Boundary boundary
    cdef bint waits
    cdef bint sweeps
    cdef Array[double] partial  # a result for each chunk

    cdef bint begin(self, Step step) noexcept nogil
    cdef void sweep(self, int chunk) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef double sum_partial(self) noexcept nogil
    cdef double largest_partial(self) noexcept nogil


cdef class Loop:
    cdef Atoms atoms
    cdef Boundary boundary
    cdef list operators
    cdef vector[void*] sequence, queue
    cdef public long step
    cdef long last_step
    cdef double seconds_left, looked_at
    cdef long stride  # steps between looks at the clock
    cdef bint failed

    cdef void run(self) noexcept nogil
    cdef void look_at_clock(self) noexcept nogil
    cdef bint apply(self, Operator operator, Step step) noexcept nogil
    cdef void flush(self) noexcept nogil
    cdef void sweep_chunk(self, int chunk, int thread) noexcept nogil
