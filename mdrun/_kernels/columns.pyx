"""The linked cells: points are dealt into columns along z, sorted by height and cut into clusters.

The result depends on the points and their ranks alone, not on the order in which they come.
"""

from libc.math cimport ceil, sqrt
from libcpp.algorithm cimport nth_element
from libcpp.algorithm cimport sort as sort_range

from .atoms cimport CHUNK, EMPTY, ROUND, far_away
from .support cimport Task


cdef enum:
    CROWDED_BUCKET = 24  # beyond this, an insertion sort would be slow


cdef Bounds bounds_of(Field* points, int first, int end) noexcept nogil:
    cdef Bounds bounds
    cdef const double* x = points[0][0]
    cdef const double* y = points[0][1]
    cdef const double* z = points[0][2]
    cdef int point
    clear_bounds(&bounds)
    for point in range(first, end):
        if x[point] != far_away():
            bounds.low[0], bounds.high[0] = min(bounds.low[0], x[point]), max(bounds.high[0], x[point])
            bounds.low[1], bounds.high[1] = min(bounds.low[1], y[point]), max(bounds.high[1], y[point])
            bounds.low[2], bounds.high[2] = min(bounds.low[2], z[point]), max(bounds.high[2], z[point])
    return bounds


cdef inline bint lower(const Ranked& a, const Ranked& b) noexcept nogil:
    return a.z < b.z or (a.z == b.z and a.rank < b.rank)


cdef void sort_by_height(SortSpace* space, int count) noexcept nogil:
    """Sort space.points into space.ordered: by buckets, which leaves little for an insertion sort."""
    cdef Ranked* points = space.points.data()
    cdef Ranked* ordered = space.ordered.data()
    cdef double low = 1e300, high = -1e300, per_length
    cdef int k, place, fullest = 0, buckets = 2 * count
    for k in range(count):
        low, high = min(low, points[k].z), max(high, points[k].z)
    per_length = (buckets - 1) / (high - low + 1e-9)
    space.buckets.assign_zeros(buckets + 1)
    cdef int* start = space.buckets.data()
    for k in range(count):
        start[<int>((points[k].z - low) * per_length) + 1] += 1
    for k in range(buckets):
        fullest = max(fullest, start[k + 1])
        start[k + 1] += start[k]
    for k in range(count):
        place = <int>((points[k].z - low) * per_length)
        ordered[start[place]] = points[k]
        start[place] += 1
    if fullest > CROWDED_BUCKET:
        sort_range(ordered, ordered + count, lower)
        return
    for k in range(1, count):
        place = k
        while place > 0 and lower(ordered[place], ordered[place - 1]):
            ordered[place], ordered[place - 1] = ordered[place - 1], ordered[place]
            place -= 1


cdef class Columns:
    cdef void sort(self, Field* points, int count, const int* ranks, int stride, double edge) noexcept nogil:
        """Sort into columns about `edge` wide. ranks[point * stride], or else the point, settles ties."""
        cdef int chunks = (count + CHUNK - 1) // CHUNK
        self.points, self.count, self.ranks, self.rank_stride = points, count, ranks, stride
        self.chunk_bounds.resize(chunks)
        self.team.run(<Task>Columns.measure_chunk, <void*>self, chunks)
        self.lay_out(edge)
        self.column_of.resize(count)
        self.team.run(<Task>Columns.assign_chunk, <void*>self, chunks)
        self.deal()
        self.spaces.resize(self.team.size())
        self.team.run(<Task>Columns.sort_row, <void*>self, self.shape[0])

    cdef void measure_chunk(self, int chunk, int _thread) noexcept nogil:
        self.chunk_bounds[chunk] = bounds_of(self.points, chunk * CHUNK, min(self.count, (chunk + 1) * CHUNK))

    cdef void lay_out(self, double edge) noexcept nogil:
        """Cover the points. If a few lie far off, cover only the crowd, so that memory stays bounded."""
        cdef Bounds bounds
        cdef double[2] wanted
        cdef double allowed = 4.0 * self.count + 1024, extent, most
        cdef size_t chunk
        cdef int axis
        clear_bounds(&bounds)
        for chunk in range(self.chunk_bounds.size()):
            widen_bounds(&bounds, &self.chunk_bounds[chunk])
        for axis in range(2):
            wanted[axis] = max(1.0, ceil((bounds.high[axis] - bounds.low[axis]) / edge - 0.5))
        most = max(sqrt(allowed), allowed / min(wanted[0], wanted[1]))
        for axis in range(2):
            self.shape[axis] = <int>min(wanted[axis], most)
            self.corner[axis] = bounds.low[axis]
            extent = max(edge, bounds.high[axis] - bounds.low[axis])
            if wanted[axis] > most:
                extent = self.shape[axis] * edge
                self.corner[axis] = self.median(axis) - extent / 2
            self.per_length[axis] = self.shape[axis] / extent

    cdef double median(self, int axis) noexcept nogil:
        cdef Array[double] values
        cdef int point
        for point in range(self.count):
            if self.points[0][0][point] != far_away():
                values.push_back(self.points[0][axis][point])
        nth_element(values.data(), values.data() + values.size() // 2, values.data() + values.size())
        return values[values.size() // 2]

    cdef void assign_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef const double* x = self.points[0][0]
        cdef const double* y = self.points[0][1]
        cdef int point, column
        for point in range(chunk * CHUNK, min(self.count, (chunk + 1) * CHUNK)):
            column = self.index(0, x[point]) * self.shape[1] + self.index(1, y[point])
            self.column_of[point] = EMPTY if x[point] == far_away() else column

    cdef void deal(self) noexcept nogil:
        """Give each column whole clusters, and put its points there in any order."""
        cdef int point, column, slot, columns = self.shape[0] * self.shape[1], width = self.width
        self.filled.assign_zeros(columns + 1)
        self.first_cluster.resize(columns + 1)
        cdef int* filled = self.filled.data() + 1  # so that EMPTY is counted too, without a branch
        cdef int* first = self.first_cluster.data()
        cdef const int* column_of = self.column_of.data()
        for point in range(self.count):
            filled[column_of[point]] += 1
        first[0] = 0
        for column in range(columns):
            first[column + 1] = first[column] + (filled[column] + width - 1) // width
            filled[column] = first[column] * width
        self.order.resize((first[columns] * width + ROUND - 1) // ROUND * ROUND)
        cdef int* order = self.order.data()
        for point in range(self.count):
            column = column_of[point]
            if column != EMPTY:
                order[filled[column]] = point
                filled[column] += 1
        for slot in range(first[columns] * width, <int>self.order.size()):
            order[slot] = EMPTY

    cdef void sort_row(self, int row, int thread) noexcept nogil:
        cdef SortSpace* space = &self.spaces[thread]
        cdef const double* z = self.points[0][2]
        cdef int column, count, k, point, rank
        cdef int* slots
        for column in range(row * self.shape[1], (row + 1) * self.shape[1]):
            slots = self.order.data() + self.first_cluster[column] * self.width
            count = self.filled[column + 1] - self.first_cluster[column] * self.width
            if count == 0:
                continue
            space.points.resize(count)
            space.ordered.resize(count)
            for k in range(count):
                point = slots[k]
                rank = self.ranks[<size_t>point * self.rank_stride] if self.ranks else point
                space.points[k] = Ranked(z[point], rank, point)
            sort_by_height(space, count)
            for k in range(count):
                slots[k] = space.ordered[k].point
            for k in range(count, (count + self.width - 1) // self.width * self.width):
                slots[k] = EMPTY
