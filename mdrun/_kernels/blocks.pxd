from libc.stdint cimport uint16_t
from libcpp.vector cimport vector

from .atoms cimport Atoms
from .columns cimport Bounds, Columns
from .support cimport Array


ctypedef uint16_t Entry  # a cluster's place in a tile

cdef enum:
    LARGEST_TILE = 65536


cdef struct Block:
    int own  # the block's own clusters come first in its tile
    Array[int] tile  # the clusters that the block reads and pushes on
    Array[int] first_entry  # of each own slot, and one past the last
    Array[Entry] entries  # for each own slot, its own cluster first (if at all); then one spare entry
    double origin[3]  # kernels see positions relative to this
    size_t first_share  # where the tile starts among all tiles


cdef class Blocks:
    cdef Atoms atoms
    cdef int width
    cdef Columns owned, ghosts
    cdef Array[Bounds] bounds  # of each cluster
    cdef vector[Block] items
    cdef Array[int] first_share  # of each cluster in `shares`, and one past the last
    cdef Array[int] shares  # the places of each cluster among all tiles, in block order

    cdef void measure(self) noexcept nogil
    cdef void measure_chunk(self, int chunk, int thread) noexcept nogil
    cdef void cut(self) noexcept nogil
    cdef size_t cut_tower(self, size_t first, const int* low, const int* high, int size) noexcept nogil
    cdef int first_above(self, int first, int end, double z) noexcept nogil
    cdef void find_near(self, const Block* block, double reach, Array[int]* near) noexcept nogil
    cdef void index_shares(self) noexcept nogil
