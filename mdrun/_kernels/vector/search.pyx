"""The neighbour search of one block: bounding boxes first, WIDTH at a time, then the atoms themselves."""

from libc.string cimport memcpy
from libcpp.vector cimport vector

from ..atoms cimport EMPTY, far_away
from ..blocks cimport LARGEST_TILE, Block, Entries, Entry
from ..columns cimport Bounds, clear_bounds, widen_bounds
from ..neighbors cimport NeighborList
from ..support cimport Array
from .simd cimport WIDTH, Vec, Vec3, bits_of, dot, lane_of, list_bits, maximum, real, spread_lane, vec3
from .tile cimport load_cluster


cdef struct Boxes:  # WIDTH bounding boxes
    Vec3 low
    Vec3 high


cdef struct Workspace:
    Array[int] near  # the clusters near the block; "candidate" is a place in this list
    Array[Vec3] positions  # of each candidate
    Array[Boxes] boxes  # of each group of WIDTH candidates
    Array[int] place  # of each candidate in the tile, or EMPTY
    Array[int] groups  # those near the run of clusters in hand
    Array[int] hits  # the candidates near the cluster in hand
    Array[Entry] hit_places
    Array[char] in_reach
    Entries ahead, behind
    char apart[128]  # keeps two threads' spaces out of one cache line


cdef inline Boxes spread_box(const Bounds* bounds, const double* origin) noexcept nogil:
    cdef Boxes box
    box.low = vec3(Vec(bounds.low[0] - origin[0]), Vec(bounds.low[1] - origin[1]), Vec(bounds.low[2] - origin[2]))
    box.high = vec3(
        Vec(bounds.high[0] - origin[0]), Vec(bounds.high[1] - origin[1]), Vec(bounds.high[2] - origin[2]))
    return box


cdef inline int boxes_within(Boxes* a, Boxes* b, Vec reach2) noexcept nogil:
    """A bit for each lane in which the two boxes are within reach."""
    cdef Vec3 below = a.low - b.high, above = b.low - a.high
    cdef Vec3 gap = vec3(
        maximum(maximum(below.x, above.x), Vec(0)),
        maximum(maximum(below.y, above.y), Vec(0)),
        maximum(maximum(below.z, above.z), Vec(0)),
    )
    return bits_of(dot(gap, gap) < reach2)


cdef class ClusterSearch(NeighborList):
    cdef vector[Workspace] spaces

    def __init__(self, boundary, double cutoff, double skin, long every, bint full):
        super().__init__(boundary, WIDTH, cutoff, skin, every, full)
        self.spaces.resize(self.atoms.team.size())

    cdef void search(self, int index, int thread) noexcept nogil:
        cdef Block* block = &self.blocks.items[index]
        cdef Workspace* space = &self.spaces[thread]
        cdef Vec reach2 = Vec((self.cutoff + self.skin) * (self.cutoff + self.skin))
        cdef int own, candidate = 0, run_end = 0, earlier, hits, ahead
        self.blocks.find_near(block, self.cutoff + self.skin, &space.near)
        self.load_candidates(block, space)
        space.ahead.first.assign_zeros(1)
        space.behind.first.assign_zeros(1)
        for own in range(block.own):
            while space.near[candidate] != block.tile[own]:
                candidate += 1
            if own == run_end:
                run_end = self.find_groups(block, space, own, candidate, reach2)
            hits = ahead = self.find_hits(block, space, candidate, reach2)
            earlier = 0
            while earlier < hits and space.hits[earlier] < candidate:
                earlier += 1
            while ahead > earlier and space.near[space.hits[ahead - 1]] >= self.blocks.first_behind:
                ahead -= 1
            list_atoms(space, &space.ahead, candidate, earlier, ahead, 0, 0, reach2)
            if self.blocks.full:
                list_atoms(space, &space.behind, candidate, 0, earlier, ahead, hits, reach2)
        if block.tile.size() > LARGEST_TILE:
            self.overflowed = True
        copy_entries(&block.ahead, &space.ahead)
        copy_entries(&block.behind, &space.behind)

    cdef void load_candidates(self, const Block* block, Workspace* space) noexcept nogil:
        cdef int count = space.near.size(), groups = (count + WIDTH - 1) // WIDTH, own = 0, k, axis
        cdef const Bounds* bounds
        cdef real* box
        space.positions.resize(count)
        space.place.resize(count)
        space.hits.resize(groups * WIDTH + 1)
        space.hit_places.resize(count)
        space.in_reach.resize(count)
        space.boxes.resize(groups)
        space.groups.resize(groups)
        for k in range(groups * WIDTH):
            box = <real*>&space.boxes[k // WIDTH] + k % WIDTH
            if k >= count:
                for axis in range(6):
                    box[axis * WIDTH] = far_away()
                continue
            bounds = &self.blocks.bounds[space.near[k]]
            for axis in range(3):
                box[axis * WIDTH] = bounds.low[axis] - block.origin[axis]
                box[(3 + axis) * WIDTH] = bounds.high[axis] - block.origin[axis]
            space.positions[k] = load_cluster(self.atoms, space.near[k], block.origin)
            space.place[k] = EMPTY
            if own < block.own and space.near[k] == block.tile[own]:
                space.place[k] = own
                own += 1

    cdef int find_groups(
        self, const Block* block, Workspace* space, int own, int candidate, Vec reach2
    ) noexcept nogil:
        """Keep the groups near the run of consecutive clusters that starts at `own`. Returns its end."""
        cdef Bounds bounds
        cdef int end = own, group, count = 0
        clear_bounds(&bounds)
        while end < block.own and block.tile[end] - block.tile[own] == end - own:
            if end > own and self.blocks.bounds[block.tile[end]].low[2] < bounds.high[2]:
                break  # the next column starts
            widen_bounds(&bounds, &self.blocks.bounds[block.tile[end]])
            end += 1
        cdef Boxes run = spread_box(&bounds, block.origin)
        space.groups.resize(space.boxes.size())
        for group in range(0 if self.blocks.full else candidate // WIDTH, <int>space.boxes.size()):
            space.groups[count] = group
            count += boxes_within(&run, &space.boxes[group], reach2) != 0
        space.groups.resize(count)
        return end

    cdef int find_hits(self, Block* block, Workspace* space, int candidate, Vec reach2) noexcept nogil:
        """List the candidates whose boxes are in reach of this one's, and give them places in the tile."""
        cdef Boxes box = spread_box(&self.blocks.bounds[space.near[candidate]], block.origin)
        cdef Boxes* boxes = space.boxes.data()
        cdef int* hits = space.hits.data()
        cdef int k, group, bits, hit, count = 0, kept = 0
        for k in range(<int>space.groups.size()):
            group = space.groups[k]
            bits = boxes_within(&box, &boxes[group], reach2)
            count += list_bits(hits + count, group * WIDTH, bits)
        for k in range(count):
            hit = hits[k]
            if hit < candidate and not self.blocks.full:
                continue
            if space.place[hit] == EMPTY:
                space.place[hit] = block.tile.size()
                block.tile.push_back(space.near[hit])
            hits[kept] = hit
            space.hit_places[kept] = space.place[hit]
            kept += 1
        return kept


cdef inline int list_hits(Workspace* space, Vec3 atom, int first, int end, Vec reach2, Entry* out) noexcept nogil:
    """Keep those of the hits that hold an atom within reach, without a branch."""
    cdef Vec3* positions = space.positions.data()
    cdef const int* candidates = space.hits.data()
    cdef const Entry* places = space.hit_places.data()
    cdef char* in_reach = space.in_reach.data()
    cdef Vec3 apart
    cdef size_t k, count = 0
    for k in range(<size_t>first, <size_t>end):  # a store whose address waited for a distance would be slow
        apart = atom - positions[candidates[k]]
        in_reach[k] = bits_of(dot(apart, apart) < reach2) != 0
    for k in range(<size_t>first, <size_t>end):
        out[count] = places[k]
        count += in_reach[k]
    return count


cdef inline void list_atoms(
    Workspace* space, Entries* entries, int candidate, int first, int end, int also_first, int also_end, Vec reach2
) noexcept nogil:
    """Append the entries of each atom of a cluster, from two stretches of the hits."""
    cdef Vec3* cluster = &space.positions[candidate]
    cdef int count = entries.first[entries.first.size() - 1], lane
    cdef bint has_own = first < end and space.hits[first] == candidate
    cdef Vec3 atom, apart
    entries.items.resize(count + (end - first + also_end - also_first) * WIDTH + 1)
    cdef Entry* items = entries.items.data()
    for lane in range(WIDTH):
        if lane_of(cluster.x, lane) < far_away() / 2:
            atom = spread_lane(cluster[0], lane)
            if has_own:
                apart = atom - cluster[0]
                items[count] = space.hit_places[first]
                count += bits_of(dot(apart, apart) < reach2) >> (lane + 1) != 0
            count += list_hits(space, atom, first + has_own, end, reach2, items + count)
            count += list_hits(space, atom, also_first, also_end, reach2, items + count)
        entries.first.push_back(count)


cdef void copy_entries(Entries* target, Entries* source) noexcept nogil:
    """Into arrays of just the right size."""
    cdef int count = source.first[source.first.size() - 1]
    target.first.resize(source.first.size())
    memcpy(target.first.data(), source.first.data(), source.first.size() * sizeof(int))
    target.items.resize(count + 1)
    if count:
        memcpy(target.items.data(), source.items.data(), count * sizeof(Entry))
    target.items[count] = 0


CLUSTER_WIDTH = WIDTH
