from libcpp.vector cimport vector

from .loop cimport Operator, Step


cdef class Ramp:
    cdef public long first_step, last_step
    cdef public double start, end

    cdef double value(self, long step) noexcept nogil


cdef class Dice:
    cdef void uniform(self, long step, int index, double* four) noexcept nogil
    cdef double normal(self, long step, int index) noexcept nogil
    cdef double gamma(self, long step, int first_index, double shape) noexcept nogil


cdef class Kinetic(Operator):
    cdef int role
    cdef double tensor[6]  # the sum of m v v, as xx, yy, zz, yz, xz, xy
    cdef double momentum[3]
    cdef double mass


cdef class Rule:
    cdef double factor(self, double kinetic, Step step) noexcept nogil


cdef class Chain:
    cdef public vector[double] position, momentum
    cdef public double temperature  # kT
    cdef public double ramp_work
    cdef public double freedom
    cdef double tau

    cdef double inertia(self, size_t link) noexcept nogil
    cdef double stored(self) noexcept nogil
    cdef void retarget(self, double temperature) noexcept nogil
    cdef void push(self, size_t link, double kinetic, double dt) noexcept nogil
    cdef double advance(self, double kinetic, double dt) noexcept nogil
