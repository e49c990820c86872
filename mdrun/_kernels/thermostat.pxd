from libcpp.vector cimport vector


cdef class Ramp:
    cdef public long first_step, last_step
    cdef public double start, end

    cdef double value(self, long step) noexcept nogil


cdef class Chain:
    cdef public vector[double] position, momentum
    cdef public double temperature  # kT
    cdef public double ramp_work
    cdef double tau, freedom

    cdef double inertia(self, size_t link) noexcept nogil
    cdef double stored(self) noexcept nogil
    cdef void retarget(self, double temperature) noexcept nogil
    cdef void push(self, size_t link, double kinetic, double dt) noexcept nogil
    cdef double advance(self, double kinetic, double dt) noexcept nogil
