from libcpp.vector cimport vector

from .support cimport Array, Field, Team


cdef struct Bounds:
    double low[3]
    double high[3]


cdef struct Ranked:
    double z
    int rank
    int point


cdef struct SortSpace:
    Array[Ranked] points
    Array[Ranked] ordered
    Array[int] buckets
    char apart[128]  # keeps two threads' spaces out of one cache line


cdef inline void clear_bounds(Bounds* bounds) noexcept nogil:
    bounds.low[0] = bounds.low[1] = bounds.low[2] = 1e300
    bounds.high[0] = bounds.high[1] = bounds.high[2] = -1e300


cdef inline void widen_bounds(Bounds* bounds, const Bounds* other) noexcept nogil:
    cdef int axis
    for axis in range(3):
        bounds.low[axis] = min(bounds.low[axis], other.low[axis])
        bounds.high[axis] = max(bounds.high[axis], other.high[axis])


cdef Bounds bounds_of(Field* points, int first, int end) noexcept nogil


cdef class Columns:
    cdef Team* team
    cdef int width  # slots in a cluster
    cdef int shape[2]
    cdef double corner[2]
    cdef double per_length[2]
    cdef Array[int] first_cluster  # of each column, and one past the last
    cdef Array[int] order  # the point in each slot, or EMPTY

    cdef Field* points
    cdef int count
    cdef const int* ranks
    cdef int rank_stride
    cdef Array[Bounds] chunk_bounds
    cdef Array[int] column_of, filled
    cdef vector[SortSpace] spaces

    cdef inline int index(self, int axis, double x) noexcept nogil:
        """The outermost columns reach to infinity."""
        return <int>min(max((x - self.corner[axis]) * self.per_length[axis], 0.0), self.shape[axis] - 1.0)

    cdef void sort(self, Field* points, int count, const int* ranks, int stride, double edge) noexcept nogil
    cdef void measure_chunk(self, int chunk, int thread) noexcept nogil
    cdef void lay_out(self, double edge) noexcept nogil
    cdef double median(self, int axis) noexcept nogil
    cdef void assign_chunk(self, int chunk, int thread) noexcept nogil
    cdef void deal(self) noexcept nogil
    cdef void sort_row(self, int row, int thread) noexcept nogil
