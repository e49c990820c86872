"""The pass that many-body potentials share: find the bonds in range, and turn gradients into forces."""

from libcpp.vector cimport vector

from ..blocks cimport Entries
from ..forces cimport BlockTerm, SitePotential, Tally
from ..neighbors cimport NeighborList
from ..support cimport Array
from .simd cimport (
    WIDTH, Vec, Vec3, bits_of, dot, fma, lane_of, list_bits, maximum, minimum, real, round_nearest, spread_lane, vec3,
    zero3,
)
from .site cimport Bond, Site
from .tile cimport (
    Sums, Tile, TileSpace, add_virial, collect_forces, is_present, listed, load_tile, no_sums, share_between,
    slot_of, tally_sums,
)


cdef struct Workspace:
    Array[Bond] bonds
    Array[int] neighbors  # places in the tile: each lane's, `room` apart
    size_t room
    Array[int] unsorted
    Array[Vec] ranks
    Array[Vec] scratch
    TileSpace tile


cdef inline real* component(Vec3* clusters, size_t place) noexcept nogil:
    """The x of one atom; its y and z follow WIDTH apart."""
    return <real*>(clusters + place // WIDTH) + place % WIDTH


cdef inline int list_in_range(
    const Tile* tile, const Entries* entries, int own, int lane, Vec reach2, int* out
) noexcept nogil:
    cdef Vec3 atom = spread_lane(tile.positions[own], lane), apart
    cdef int k, other, count = 0
    for k in range(entries.first[own * WIDTH + lane], entries.first[own * WIDTH + lane + 1]):
        other = entries.items[k]
        if other != own:
            apart = atom - tile.positions[other]
            count += list_bits(out + count, other * WIDTH, bits_of(dot(apart, apart) < reach2))
    return count


cdef void find_neighbors(const Tile* tile, int own, Vec reach2, Workspace* space, Site* site) noexcept nogil:
    cdef Vec3 apart
    cdef int lane, count
    cdef int* out
    space.room = (listed(&tile.block.ahead, own) + listed(&tile.block.behind, own) + 2) * WIDTH
    space.neighbors.resize(space.room * WIDTH)
    site.count = 0
    for lane in range(WIDTH):
        count, out = -1, &space.neighbors[lane * space.room]
        if is_present(tile, own, lane):
            apart = spread_lane(tile.positions[own], lane) - tile.positions[own]
            count = list_bits(out, own * WIDTH, bits_of(dot(apart, apart) < reach2) & ~(1 << lane))
            count += list_in_range(tile, &tile.block.ahead, own, lane, reach2, out + count)
            count += list_in_range(tile, &tile.block.behind, own, lane, reach2, out + count)
        site.counts[lane], site.count = count, max(site.count, count)


cdef enum:  # a bond's rank is STEP times its rounded r², plus its place in the list; a float holds that exactly
    LEVELS = 254
    STEP = 65536


cdef inline void sort_lanes(Vec* values, int count) noexcept nogil:
    """Insertion with no branch on the values, so that all the lanes go in step."""
    cdef Vec moving, other
    cdef int k, place
    for k in range(1, count):
        moving = values[k]
        for place in range(k, 0, -1):
            other = values[place - 1]
            values[place], moving = maximum(other, moving), minimum(other, moving)
        values[0] = moving


cdef void sort_neighbors(const Tile* tile, int own, double reach, Workspace* space, Site* site) noexcept nogil:
    """By distance, to within a level."""
    cdef const int* neighbors
    cdef int* ordered
    cdef int k, lane
    space.ranks.resize(site.count)
    cdef Vec* ranks = space.ranks.data()
    for k in range(site.count):
        ranks[k] = round_nearest(minimum(site.bonds[k].r2 * (LEVELS / (reach * reach)), Vec(LEVELS + 1)))
        ranks[k] = fma(ranks[k], Vec(STEP), Vec(k))
    sort_lanes(ranks, site.count)
    space.unsorted.swap(space.neighbors)
    space.neighbors.resize(space.unsorted.size())
    for lane in range(WIDTH):
        neighbors, ordered = &space.unsorted[lane * space.room], &space.neighbors[lane * space.room]
        for k in range(site.counts[lane]):
            ordered[k] = neighbors[<int>lane_of(ranks[k], lane) & (STEP - 1)]


cdef void load_bonds(const Tile* tile, int own, double reach, Workspace* space, Site* site) noexcept nogil:
    cdef Vec3 centre = tile.positions[own]
    cdef const int* neighbors
    cdef real* target
    cdef real* source
    cdef real x, y, z
    cdef int k, lane
    space.bonds.resize(site.count)
    cdef Bond* bonds = space.bonds.data()
    for k in range(site.count):
        bonds[k] = Bond(vec3(Vec(1.25 * reach), Vec(0), Vec(0)), Vec(0), Vec(0), zero3(), Vec(0))
    for lane in range(WIDTH):
        neighbors = &space.neighbors[lane * space.room]
        x, y, z = lane_of(centre.x, lane), lane_of(centre.y, lane), lane_of(centre.z, lane)
        for k in range(site.counts[lane]):
            source, target = component(tile.positions, neighbors[k]), component(&bonds[k].apart, lane)
            target[0], target[WIDTH], target[2 * WIDTH] = source[0] - x, source[WIDTH] - y, source[2 * WIDTH] - z
        for k in range(site.counts[lane] if tile.elements else 0):
            (<real*>&bonds[k].element)[lane] = (<real*>tile.elements)[neighbors[k]]
    for k in range(site.count):
        bonds[k].r2 = dot(bonds[k].apart, bonds[k].apart)
    site.bonds, site.element, site.energy = bonds, tile.elements[own] if tile.elements else Vec(0), Vec(0)


cdef void apply_gradients(const Tile* tile, int own, Workspace* space, Site* site) noexcept nogil:
    cdef Vec3 total = tile.forces[own]
    cdef const int* neighbors
    cdef real* target
    cdef real* source
    cdef int k, lane
    for k in range(site.count):
        total = total + site.bonds[k].gradient
    tile.forces[own] = total
    for lane in range(WIDTH):
        neighbors = &space.neighbors[lane * space.room]
        for k in range(min(site.counts[lane], site.count)):
            source, target = component(&site.bonds[k].gradient, lane), component(tile.forces, neighbors[k])
            target[0] -= source[0]
            target[WIDTH] -= source[WIDTH]
            target[2 * WIDTH] -= source[2 * WIDTH]


cdef void tally_site(const Tile* tile, int own, Workspace* space, Site* site, Tally* tally) noexcept nogil:
    cdef Sums sums = Sums(site.energy, zero3(), zero3())
    cdef int k, lane, neighbor
    for k in range(site.count):
        sums.energy = sums.energy + site.bonds[k].energy
        add_virial(&sums, site.bonds[k].apart, zero3() - site.bonds[k].gradient)
    tally_sums(tally, &sums)
    for lane in range(WIDTH if tally.per_atom else 0):
        tally.per_atom[slot_of(tile, own * WIDTH + lane)] += lane_of(site.energy, lane)
        for k in range(min(site.counts[lane], site.count)):
            sums, neighbor = no_sums(), space.neighbors[lane * space.room + k]
            add_virial(&sums, site.bonds[k].apart, zero3() - site.bonds[k].gradient)
            share_between(tile, tally, &sums, lane, own * WIDTH + lane, neighbor)
            tally.per_atom[slot_of(tile, neighbor)] += lane_of(site.bonds[k].energy, lane)


cdef class SiteTerm(BlockTerm):
    """Needs a full list. `potential` must come from the same build as this module."""

    cdef SitePotential potential
    cdef double reach
    cdef bint mixture, shortest_first
    cdef Array[Vec3] shares
    cdef vector[Workspace] spaces

    def __init__(
        self, NeighborList neighbors, element_of, double reach, SitePotential potential, bint shortest_first=False
    ):
        super().__init__(neighbors, element_of)
        if not self.blocks.full:
            raise ValueError("a site potential needs a full neighbour list")
        self.potential, self.reach, self.mixture = potential, reach, any(element_of)
        self.shortest_first = shortest_first
        self.spaces.resize(self.atoms.team.size())

    cdef void compute(self, bint overwrite, Tally* tally) noexcept nogil:
        self.shares.resize(self.blocks.shares.size())
        self.run_blocks(overwrite, tally)

    cdef void compute_block(self, int block, int thread, Tally* tally) noexcept nogil:
        cdef Workspace* space = &self.spaces[thread]
        cdef Tile tile = load_tile(self, block, &space.tile, self.shares.data(), self.mixture)
        cdef Site site
        cdef int own
        site.scratch = &space.scratch
        for own in range(tile.block.own):
            find_neighbors(&tile, own, Vec(self.reach * self.reach), space, &site)
            load_bonds(&tile, own, self.reach, space, &site)
            if self.shortest_first and site.count <= STEP:
                sort_neighbors(&tile, own, self.reach, space, &site)
                load_bonds(&tile, own, self.reach, space, &site)
            self.potential.evaluate(&site, tally != NULL)
            apply_gradients(&tile, own, space, &site)
            if tally:
                tally_site(&tile, own, space, &site, tally)

    cdef void collect(self, int chunk) noexcept nogil:
        collect_forces(self.blocks, self.shares.data(), chunk, self.overwrite)
