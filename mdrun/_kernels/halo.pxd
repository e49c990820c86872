from .images cimport PeriodicImages
from .post cimport Post
from .support cimport Array, Task


cdef class Halo(PeriodicImages):
    cdef Post post
    cdef bint full
    cdef Array[int] arrival_of_found, slot_of_arrival
    cdef double* arrays[3]  # those that are being exchanged
    cdef int width  # how many of them there are

    cdef void exchange_ghosts(self, double reach) noexcept nogil
    cdef void describe_chunk(self, int chunk, int thread) noexcept nogil
    cdef void send_out(self) noexcept nogil
    cdef void send_back(self) noexcept nogil
    cdef void on_arrivals(self, Task task) noexcept nogil
    cdef void read_owners(self, int chunk, int thread) noexcept nogil
    cdef void write_ghosts(self, int chunk, int thread) noexcept nogil
    cdef void read_ghosts(self, int chunk, int thread) noexcept nogil
    cdef void add_to_owners(self, int chunk, int thread) noexcept nogil
