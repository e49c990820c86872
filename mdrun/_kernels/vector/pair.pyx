"""The loop that all pair potentials share: one atom against one cluster at a time."""

from libc.string cimport memset
from libcpp.vector cimport vector

from ..atoms cimport CHUNK, far_away
from ..blocks cimport Block, Blocks, Entry
from ..forces cimport Tally, Term, add_tally
from ..neighbors cimport NeighborList
from ..support cimport Array, Task
from .pair_forms cimport (
    Born, DoubleYukawa, Form, Interaction, LennardJones, Mie, Morse, SoftSphere, Table, Yukawa, interact,
)
from .simd cimport (
    WIDTH, Keys, Mask, Vec, Vec3, fma, fma3, keep, lane_numbers, lane_of, lookup, maximum, minimum, real,
    set_key, spread_lane, sqrt, sum_lanes, sum_rows, vec3, zero3,
)
from .tile cimport collect_forces, load_cluster


cdef enum Truncation:
    SHIFT  # with a shift of 0, a plain cut
    FORCE_SHIFT
    SWITCH

cdef enum:  # the coefficients of a pair of species
    CUTOFF2
    ENERGY_SHIFT
    EDGE  # the cutoff for FORCE_SHIFT, and where a SWITCH starts
    SLOPE  # -U'(cutoff) for FORCE_SHIFT, and 1 / width for a SWITCH
    FORM


cdef struct Tile:
    Block* block
    Vec3* positions
    Vec3* forces
    Keys* keys  # the species in each cluster
    int* species  # of each own slot
    const real* coefficients  # [species of the atom][coefficient][species of the other]
    int row  # the length of the last index
    int rows  # and of the middle one
    int species_count
    const real* pieces  # of tabulated potentials
    Truncation truncation


cdef struct Sums:
    Vec energy
    Vec3 diagonal
    Vec3 shear


cdef struct Workspace:
    Array[Vec3] positions
    Array[Keys] keys
    Array[int] species
    char apart[128]  # keeps two threads' spaces out of one cache line


cdef inline Vec coefficient(const Tile* tile, const real* rows, int which, size_t other, bint mixture) noexcept nogil:
    if mixture:
        return lookup(rows + which * tile.row, tile.species_count, tile.keys[other])
    return Vec(rows[which * tile.row])


cdef inline void load_form(Form* form, const Tile* tile, const real* rows, size_t other, bint mixture) noexcept nogil:
    """Written out, so that the compiler keeps the coefficients in registers."""
    cdef Vec* values = <Vec*>form
    cdef int count = sizeof(Form) // sizeof(Vec)
    values[0] = coefficient(tile, rows, FORM, other, mixture)
    values[1] = coefficient(tile, rows, FORM + 1, other, mixture)
    if count > 2:
        values[2] = coefficient(tile, rows, FORM + 2, other, mixture)
    if count > 3:
        values[3] = coefficient(tile, rows, FORM + 3, other, mixture)
    if count > 4:
        values[4] = coefficient(tile, rows, FORM + 4, other, mixture)


cdef inline Interaction smoothed(Interaction pair, Vec r2, Vec edge, Vec slope, Truncation how) noexcept nogil:
    cdef Vec r = sqrt(r2), inverse = Vec(1) / r, x, switch, switch_slope
    if how == FORCE_SHIFT:
        return Interaction(fma(slope, r - edge, pair.energy), pair.force_over_r - slope * inverse)
    x = maximum((r - edge) * slope, Vec(0))
    switch = fma(x * x * x, fma(fma(x, Vec(-6), Vec(15)), x, Vec(-10)), Vec(1))  # 1 - 10x³ + 15x⁴ - 6x⁵
    x = x * (x - 1)
    switch_slope = x * x * slope * -30
    return Interaction(pair.energy * switch, pair.force_over_r * switch - pair.energy * (switch_slope * inverse))


cdef inline Vec3 force_on_atom(
    Form* form, const Tile* tile, int own, int lane, Sums* sums, bint tally, bint mixture, bint smooth
) noexcept nogil:
    """Push on the atom's neighbours, and return the force on it, still spread over the lanes."""
    cdef const int* first_entry = tile.block.first_entry.data() + own * WIDTH + lane
    cdef const Entry* entry = tile.block.entries.data() + first_entry[0]
    cdef const Entry* end = tile.block.entries.data() + first_entry[1]
    cdef const real* rows = tile.coefficients
    if mixture:
        rows += tile.species[own * WIDTH + lane] * tile.rows * tile.row
    else:
        load_form(form, tile, rows, 0, False)
    cdef Vec cutoff2 = coefficient(tile, rows, CUTOFF2, 0, False), r2, force_over_r
    cdef Vec3 atom = spread_lane(tile.positions[own], lane), total = zero3(), apart
    # In its own cluster, an atom meets only the later ones: the others are moved out of range.
    cdef Vec excluded = keep(lane_numbers() < Vec(lane + 1 if entry[0] == own else 0), Vec(far_away()))
    cdef Interaction pair
    cdef Mask inside
    cdef size_t other
    while entry != end:
        other = entry[0]
        entry += 1
        apart = atom - tile.positions[other]
        r2, excluded = fma(apart.z, apart.z, fma(apart.y, apart.y, fma(apart.x, apart.x, excluded))), Vec(0)
        if mixture:
            cutoff2 = coefficient(tile, rows, CUTOFF2, other, True)
            load_form(form, tile, rows, other, True)
        inside = r2 < cutoff2
        r2 = minimum(r2, cutoff2)
        pair = interact(form, r2, tile.pieces)
        if smooth and tile.truncation != SHIFT:
            pair = smoothed(pair, r2, coefficient(tile, rows, EDGE, other, mixture),
                            coefficient(tile, rows, SLOPE, other, mixture), tile.truncation)
        force_over_r = keep(inside, pair.force_over_r)
        total = fma3(apart, force_over_r, total)
        tile.forces[other] = fma3(apart, -force_over_r, tile.forces[other])
        if tally:
            sums.energy = sums.energy + keep(inside, pair.energy - coefficient(tile, rows, ENERGY_SHIFT, other, mixture))
            add_virial(sums, apart, apart * force_over_r)
    return total


cdef inline void add_virial(Sums* sums, Vec3 r, Vec3 f) noexcept nogil:
    sums.diagonal = vec3(
        fma(r.x, f.x, sums.diagonal.x), fma(r.y, f.y, sums.diagonal.y), fma(r.z, f.z, sums.diagonal.z))
    sums.shear = vec3(fma(r.y, f.z, sums.shear.x), fma(r.x, f.z, sums.shear.y), fma(r.x, f.y, sums.shear.z))


cdef inline void pair_loop(
    Form* form, Tile tile, Tally* result, bint tally, bint mixture, bint smooth
) noexcept nogil:
    cdef Vec3[WIDTH] totals
    cdef Sums sums
    cdef int own, lane, k
    for own in range(tile.block.own):
        sums.energy, sums.diagonal, sums.shear = Vec(0), zero3(), zero3()
        for lane in range(WIDTH):
            totals[lane] = force_on_atom(form, &tile, own, lane, &sums, tally, mixture, smooth)
        tile.forces[own] = tile.forces[own] + vec3(
            sum_rows(&totals[0].x, 3), sum_rows(&totals[0].y, 3), sum_rows(&totals[0].z, 3))
        if tally:
            result.energy += sum_lanes(sums.energy)
            for k in range(6):
                result.virial[k] += sum_lanes((<Vec*>&sums.diagonal)[k])


cdef void pair_kernel(Form* _which, const Tile* tile, Tally* tally) noexcept nogil:
    """The flags are constants here, so each call compiles to a loop without what it does not need."""
    cdef Form form
    if tally:
        pair_loop(&form, tile[0], tally, True, True, True)
    elif tile.truncation != SHIFT:
        pair_loop(&form, tile[0], NULL, False, True, True)
    elif tile.species_count > 1:
        pair_loop(&form, tile[0], NULL, False, True, False)
    else:
        pair_loop(&form, tile[0], NULL, False, False, False)


cdef Interaction sample_kernel(Form* form, Vec r2) noexcept nogil:
    return interact(form, r2, NULL)


ctypedef void (*PairKernel)(void* which, const Tile* tile, Tally* tally) noexcept nogil
ctypedef Interaction (*SampleKernel)(void* form, Vec r2) noexcept nogil

cdef struct Kernels:
    PairKernel pair
    SampleKernel sample


cdef Kernels kernels_of(Form* _which) noexcept:
    cdef void (*pair)(Form*, const Tile*, Tally*) noexcept nogil
    cdef Interaction (*sample)(Form*, Vec) noexcept nogil
    pair, sample = pair_kernel, sample_kernel
    return Kernels(<PairKernel>pair, <SampleKernel>sample)


cdef Kernels kernels_named(str form) except *:
    if form == "lennard-jones":
        return kernels_of(<LennardJones*>NULL)
    if form == "mie":
        return kernels_of(<Mie*>NULL)
    if form == "soft-sphere":
        return kernels_of(<SoftSphere*>NULL)
    if form == "morse":
        return kernels_of(<Morse*>NULL)
    if form == "born":
        return kernels_of(<Born*>NULL)
    if form == "yukawa":
        return kernels_of(<Yukawa*>NULL)
    if form == "double-yukawa":
        return kernels_of(<DoubleYukawa*>NULL)
    if form == "table":
        return kernels_of(<Table*>NULL)
    raise KeyError(form)


def sample(str form, coefficients, distances):
    """The energy and the force -U' of an analytic form, untruncated, at each distance."""
    cdef SampleKernel kernel = kernels_named(form).sample
    cdef Array[Vec] values
    cdef Interaction pair
    cdef double r
    for value in coefficients:
        values.push_back(Vec(<double>value))
    samples = []
    for r in distances:
        pair = kernel(values.data(), Vec(r * r))
        samples.append((lane_of(pair.energy, 0), lane_of(pair.force_over_r, 0) * r))
    return samples


cdef class PairTerm(Term):
    """coefficients[a][b] holds the four values of the truncation, then those of the form."""

    cdef Blocks blocks
    cdef PairKernel kernel
    cdef Tile common
    cdef Array[real] coefficients, pieces
    cdef Array[Vec3] shares
    cdef Array[Tally] tallies
    cdef vector[Workspace] spaces
    cdef bint overwrite, tally

    def __init__(self, NeighborList neighbors, str form, str truncation, coefficients, pieces):
        cdef int count = len(coefficients), rows = len(coefficients[0][0]), row = max(count, <int>WIDTH)
        self.blocks, self.kernel = neighbors.blocks, kernels_named(form).pair
        self.spaces.resize(neighbors.atoms.team.size())
        self.coefficients.assign_zeros(count * rows * row)
        for a in range(count):
            for b in range(count):
                for k in range(rows):
                    self.coefficients[(a * rows + k) * row + b] = coefficients[a][b][k]
        for value in pieces:
            self.pieces.push_back(value)
        self.common.coefficients, self.common.pieces = self.coefficients.data(), self.pieces.data()
        self.common.row, self.common.rows, self.common.species_count = row, rows, count
        self.common.truncation = {"force-shift": FORCE_SHIFT, "switch": SWITCH}.get(truncation, SHIFT)

    cdef void compute(self, bint overwrite, Tally* tally) noexcept nogil:
        cdef int block, blocks = self.blocks.items.size()
        self.overwrite, self.tally = overwrite, tally != NULL
        self.shares.resize(self.blocks.shares.size())
        self.tallies.resize(blocks)
        self.blocks.atoms.team.run(<Task>PairTerm.compute_block, <void*>self, blocks)
        self.blocks.atoms.team.run(
            <Task>PairTerm.collect, <void*>self, (self.blocks.atoms.slots + CHUNK - 1) // CHUNK)
        if tally:
            for block in range(blocks):
                add_tally(tally, &self.tallies[block])

    cdef void compute_block(self, int index, int thread) noexcept nogil:
        cdef Block* block = &self.blocks.items[index]
        cdef Workspace* space = &self.spaces[thread]
        cdef Tile tile = self.common
        cdef Tally tally
        cdef size_t k
        space.positions.resize(block.tile.size())
        tile.block, tile.positions = block, space.positions.data()
        tile.forces = self.shares.data() + block.first_share
        for k in range(block.tile.size()):
            tile.positions[k] = load_cluster(self.blocks.atoms, block.tile[k], block.origin)
            tile.forces[k] = zero3()
        if self.tally or tile.truncation != SHIFT or tile.species_count > 1:
            self.load_species(&tile, space)
        memset(&tally, 0, sizeof(Tally))
        self.kernel(NULL, &tile, &tally if self.tally else NULL)
        self.tallies[index] = tally

    cdef void load_species(self, Tile* tile, Workspace* space) noexcept nogil:
        cdef int k, lane, species, clusters = tile.block.tile.size()
        space.keys.assign_zeros(clusters)
        space.species.resize(clusters * WIDTH)
        tile.keys, tile.species = space.keys.data(), space.species.data()
        for k in range(clusters):
            for lane in range(WIDTH):
                species = self.blocks.atoms.label[tile.block.tile[k] * WIDTH + lane].species
                tile.species[k * WIDTH + lane] = species
                set_key(tile.keys[k], lane, species)

    cdef void collect(self, int chunk, int _thread) noexcept nogil:
        collect_forces(self.blocks, self.shares.data(), chunk, self.overwrite)
