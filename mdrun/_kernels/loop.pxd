from libcpp.vector cimport vector

from .atoms cimport Atoms
from .ghosts cimport Boundary
from .support cimport Array


cdef struct Step:
    long number  # of the step that is being completed
    bint tally  # whether energy and virial are wanted at its end
    double dt
    double elapsed  # in the stage, at the step's end


cdef class Clock:
    cdef public long first_step
    cdef public double dt, elapsed
    cdef bint varies


cdef class Operator:
    cdef Atoms atoms
    cdef Boundary boundary
    cdef bint waits  # for the sweeps before it
    cdef bint sweeps
    cdef bint at_once  # the next operator needs its result
    cdef bint queued
    cdef int results  # of each chunk
    cdef Array[double] partial

    cdef bint begin(self, Step step) noexcept nogil
    cdef void sweep(self, int chunk) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void sweep_task(self, int chunk, int thread) noexcept nogil
    cdef void sweep_now(self) noexcept nogil
    cdef void add_chunks(self, double* totals) noexcept nogil
    cdef double sum_partial(self) noexcept nogil
    cdef double largest_partial(self) noexcept nogil


cdef class Loop:
    cdef Atoms atoms
    cdef Boundary boundary
    cdef Clock clock
    cdef list operators
    cdef vector[void*] errand
    cdef vector[void*] sequence, queue
    cdef public long step
    cdef long last_step
    cdef double seconds_left, looked_at
    cdef long stride  # steps between looks at the clock
    cdef bint failed

    cdef void run(self) noexcept nogil
    cdef void run_errand(self) noexcept nogil
    cdef bint apply_all(self, vector[void*]& operators, Step step) noexcept nogil
    cdef void look_at_clock(self) noexcept nogil
    cdef bint apply(self, Operator operator, Step step) noexcept nogil
    cdef void flush(self) noexcept nogil
    cdef void sweep_chunk(self, int chunk, int thread) noexcept nogil
