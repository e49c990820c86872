from libcpp.vector cimport vector

from .atoms cimport Atoms
from .support cimport Array, Field


cdef class Boundary:
    cdef Atoms atoms
    cdef Field found  # positions of the ghosts that `find` found, before they have slots
    cdef int count

    cdef void wrap(self) noexcept nogil
    cdef void find(self, double reach, bint behind) noexcept nogil
    cdef void place(self, const int* order, int slots) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void return_forces(self) noexcept nogil
    cdef void refresh_values(self, double* values) noexcept nogil
    cdef void return_values(self, double* values) noexcept nogil
    cdef double sum(self, double value) noexcept nogil
    cdef double largest(self, double value) noexcept nogil


cdef struct Image:
    int owner  # slot
    int shift  # place in the table of shifts
    int slot


cdef struct Shift:
    double by[3]


cdef class PeriodicImages(Boundary):
    cdef double vectors[3][3]
    cdef double reciprocal[3][3]
    cdef double margin[3]
    cdef int most[3]
    cdef Array[Shift] shifts
    cdef vector[Array[Image]] images  # by the chunk of their owners
    cdef bint behind
    cdef Array[int] placed  # how many of each chunk's images have slots
    cdef Array[int] first_found  # where its others start in `found`
    cdef double* values
    cdef Array[int] slot_of_image

    cdef void wrap_chunk(self, int chunk, int thread) noexcept nogil
    cdef void list_shifts(self, double reach) noexcept nogil
    cdef void find_in_chunk(self, int chunk, int thread) noexcept nogil
    cdef void locate_chunk(self, int chunk, int thread) noexcept nogil
    cdef void place_chunk(self, int chunk, int thread) noexcept nogil
    cdef void refresh_chunk(self, int chunk, int thread) noexcept nogil
    cdef void return_chunk(self, int chunk, int thread) noexcept nogil
    cdef void refresh_values_chunk(self, int chunk, int thread) noexcept nogil
    cdef void return_values_chunk(self, int chunk, int thread) noexcept nogil
