"""Blocks: compact groups of clusters, the unit of work of the search and the force kernels.

A block works on its tile, a private copy of its own clusters and those near them, and leaves its forces
in a buffer of its own. Blocks depend on the system alone and their buffers are added in block order, so
no result depends on which thread took which block.
"""

from libc.math cimport cbrt, lround

from .atoms cimport CHUNK
from .columns cimport bounds_of, clear_bounds, widen_bounds
from .support cimport Task


cdef enum:
    # Small blocks feed more threads; large ones copy fewer neighbours.
    WANTED_BLOCKS = 40
    FEWEST_ATOMS = 500
    MOST_ATOMS = 4000


cdef class Blocks:
    def __init__(self, Atoms atoms, int width, bint full):
        cdef Columns columns
        self.atoms, self.width, self.full = atoms, width, full
        self.owned, self.ghosts_ahead, self.ghosts_behind = Columns(), Columns(), Columns()
        for columns in (self.owned, self.ghosts_ahead, self.ghosts_behind):
            columns.team, columns.width = atoms.team, width

    cdef void measure(self) noexcept nogil:
        self.bounds.resize(self.atoms.slots // self.width)
        self.atoms.team.run(<Task>Blocks.measure_chunk, <void*>self, (self.atoms.slots + CHUNK - 1) // CHUNK)

    cdef void measure_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef int cluster, width = self.width
        for cluster in range(chunk * CHUNK // width, min(self.atoms.slots, (chunk + 1) * CHUNK) // width):
            self.bounds[cluster] = bounds_of(&self.atoms.position, cluster * width, (cluster + 1) * width)

    cdef void cut(self, int copy, int copies) noexcept nogil:
        """Bundle columns into towers, and cut each tower into blocks about as high as they are wide."""
        cdef int wanted = self.atoms.count // (copies * <int>WANTED_BLOCKS)
        cdef int size = min(max(wanted, <int>FEWEST_ATOMS), <int>MOST_ATOMS) // self.width
        cdef long clusters = self.atoms.owned // self.width
        cdef int[2] towers, low, high
        cdef int axis, a, b
        cdef const int* shape = self.owned.shape
        cdef size_t count = 0
        self.first_kept, self.end_kept = clusters * copy // copies, clusters * (copy + 1) // copies
        for axis in range(2):
            towers[axis] = max(1, lround(shape[axis] / cbrt(size)))
        for a in range(towers[0]):
            low[0], high[0] = <long>a * shape[0] // towers[0], <long>(a + 1) * shape[0] // towers[0]
            for b in range(towers[1]):
                low[1], high[1] = <long>b * shape[1] // towers[1], <long>(b + 1) * shape[1] // towers[1]
                count = self.cut_tower(count, low, high, size)
        self.items.resize(count)

    cdef size_t cut_tower(self, size_t first, const int* low, const int* high, int size) noexcept nogil:
        """Cut at even steps up the fullest column. Returns the number of blocks so far."""
        cdef const int* start = self.owned.first_cluster.data()
        cdef int a, b, column, level, levels, cluster, end, fullest = 0, height = 0, total = 0
        cdef Block* block
        for a in range(low[0], high[0]):
            for column in range(a * self.owned.shape[1] + low[1], a * self.owned.shape[1] + high[1]):
                total += start[column + 1] - start[column]
                if start[column + 1] - start[column] > height:
                    fullest, height = start[column], start[column + 1] - start[column]
        levels = min(height, max(1, (total + size // 2) // size))
        if self.items.size() < first + levels:
            self.items.resize(first + levels)
        for level in range(levels):
            self.items[first + level].tile.resize(0)
        for a in range(low[0], high[0]):
            for b in range(low[1], high[1]):
                column = a * self.owned.shape[1] + b
                cluster = start[column]
                for level in range(levels):
                    end = start[column + 1]
                    if level + 1 < levels:
                        end = self.first_above(
                            cluster, end, self.bounds[fullest + <long>(level + 1) * height // levels].high[2])
                    while cluster < end:
                        if self.first_kept <= cluster < self.end_kept:
                            self.items[first + level].tile.push_back(cluster)
                        cluster += 1
        for level in range(levels):
            block = &self.items[first + level]
            block.own = block.tile.size()
            cluster = fullest + <long>(2 * level + 1) * height // (2 * levels)
            if block.own:
                cluster = block.tile[block.own // 2]
            block.origin = self.bounds[cluster].low
        return first + levels

    cdef int first_above(self, int first, int end, double z) noexcept nogil:
        """The first cluster of a column whose top is at z or above."""
        cdef int middle
        while first < end:
            middle = first + (end - first) // 2
            if self.bounds[middle].high[2] < z:
                first = middle + 1
            else:
                end = middle
        return first

    cdef void find_near(self, const Block* block, double reach, Array[int]* near) noexcept nogil:
        """List, in rising order, the clusters that the block's list may need."""
        cdef Bounds region
        cdef int k
        clear_bounds(&region)
        for k in range(block.own):
            widen_bounds(&region, &self.bounds[block.tile[k]])
        for k in range(3):
            region.low[k] -= reach
            region.high[k] += reach
        near.resize(0)
        if block.own:
            add_clusters_in(self, self.owned, 0, &region, 0 if self.full else block.tile[0], near)
            add_clusters_in(self, self.ghosts_ahead, self.atoms.owned // self.width, &region, 0, near)
        if block.own and self.full:
            add_clusters_in(self, self.ghosts_behind, self.first_behind, &region, 0, near)

    cdef void index_shares(self) noexcept nogil:
        cdef int cluster, clusters = self.atoms.slots // self.width
        cdef size_t index, k, total = 0
        cdef Block* block
        self.first_share.assign_zeros(clusters + 2)
        cdef int* first = self.first_share.data()
        for index in range(self.items.size()):
            block = &self.items[index]
            block.first_share = total
            total += block.tile.size()
            for k in range(block.tile.size()):
                first[block.tile[k] + 2] += 1
        for cluster in range(clusters):
            first[cluster + 2] += first[cluster + 1]
        self.shares.resize(total)
        for index in range(self.items.size()):
            block = &self.items[index]
            for k in range(block.tile.size()):
                self.shares[first[block.tile[k] + 1]] = block.first_share + k
                first[block.tile[k] + 1] += 1


cdef void add_clusters_in(
    Blocks blocks, Columns columns, int offset, const Bounds* region, int lowest, Array[int]* near
) noexcept nogil:
    cdef int a, b, column, cluster, end
    for a in range(columns.index(0, region.low[0]), columns.index(0, region.high[0]) + 1):
        for b in range(columns.index(1, region.low[1]), columns.index(1, region.high[1]) + 1):
            column = a * columns.shape[1] + b
            cluster, end = offset + columns.first_cluster[column], offset + columns.first_cluster[column + 1]
            cluster = blocks.first_above(max(cluster, lowest), end, region.low[2])
            while cluster < end and blocks.bounds[cluster].low[2] <= region.high[2]:
                near.push_back(cluster)
                cluster += 1
