from libcpp.vector cimport vector

from .images cimport Image, Shift
from .support cimport Array


cdef class Post:
    cdef object world, route
    cdef Array[int] counts  # of the items for each rank
    cdef int arriving
    cdef char* outgoing
    cdef char* incoming

    cdef void address(self, vector[Array[Image]]& images, const Shift* shifts, size_t item_bytes) noexcept nogil
    cdef void connect(self, size_t item_bytes) noexcept with gil
    cdef void carry(self, size_t item_bytes, bint back) noexcept with gil
    cdef void close(self) noexcept with gil
