"""The loop that all pair potentials share: one atom against one cluster at a time."""

from libcpp.vector cimport vector

from ..forces cimport BlockTerm, Tally
from ..neighbors cimport NeighborList
from ..support cimport Array
from .pair_forms cimport (
    Born, DoubleYukawa, Form, Interaction, LennardJones, Mie, Morse, SoftSphere, Tabulated, Yukawa, interact,
)
from .simd cimport (
    WIDTH, Keys, Mask, Vec, Vec3, fma, fma3, keep, keys_of, lane_of, maximum, minimum, real, sqrt, zero3,
)
from .table cimport Table, coefficient, fill_table
from .tile cimport (
    Sums, Tile, TileSpace, Walk, add_totals, collect_forces, load_tile, no_sums, start_walk, step_walk,
    tally_pairs, tally_sums,
)


cdef enum Truncation:
    SHIFT  # with a shift of 0, a plain cut
    FORCE_SHIFT
    SWITCH
    FADE  # a switch of the force alone, in r²: the inner range of r-RESPA

cdef enum:  # the coefficients of a pair of species
    CUTOFF2
    ENERGY_SHIFT
    EDGE  # the cutoff for FORCE_SHIFT, and where a SWITCH starts; for a FADE, its square
    SLOPE  # -U'(cutoff) for FORCE_SHIFT, and 1 / width for a SWITCH or a FADE
    FORM


TRUNCATIONS = {"force-shift": FORCE_SHIFT, "switch": SWITCH, "fade": FADE}


cdef struct Potential:
    Table table  # of the first species with each other one; those of the next species follow
    int rows  # coefficients of a pair
    const real* pieces  # of tabulated potentials
    Truncation truncation


cdef inline void load_form(Form* form, const Table* table, Keys others, bint mixture) noexcept nogil:
    """Written out, so that the compiler keeps the coefficients in registers."""
    cdef Vec* values = <Vec*>form
    cdef int count = sizeof(Form) // sizeof(Vec)
    values[0] = coefficient(table, FORM, others, mixture)
    values[1] = coefficient(table, FORM + 1, others, mixture)
    if count > 2:
        values[2] = coefficient(table, FORM + 2, others, mixture)
    if count > 3:
        values[3] = coefficient(table, FORM + 3, others, mixture)
    if count > 4:
        values[4] = coefficient(table, FORM + 4, others, mixture)


cdef inline Interaction smoothed(Interaction pair, Vec r2, Vec edge, Vec slope, Truncation how) noexcept nogil:
    cdef Vec part
    if how == FADE:
        part = maximum((r2 - edge) * slope, Vec(0))
        return Interaction(pair.energy, pair.force_over_r * fma(part * part, fma(part, Vec(2), Vec(-3)), Vec(1)))
    cdef Vec r = sqrt(r2), inverse = Vec(1) / r, x, switch, switch_slope
    if how == FORCE_SHIFT:
        return Interaction(fma(slope, r - edge, pair.energy), pair.force_over_r - slope * inverse)
    x = maximum((r - edge) * slope, Vec(0))
    switch = fma(x * x * x, fma(fma(x, Vec(-6), Vec(15)), x, Vec(-10)), Vec(1))  # 1 - 10x³ + 15x⁴ - 6x⁵
    x = x * (x - 1)
    switch_slope = x * x * slope * -30
    return Interaction(pair.energy * switch, pair.force_over_r * switch - pair.energy * (switch_slope * inverse))


cdef inline Vec3 force_on_atom(
    Form* form, Potential potential, const Tile* tile, int own, int lane, Tally* tally, Sums* sums,
    bint mixture, bint smooth,
) noexcept nogil:
    """Push on the atom's neighbours, and return the force on it, still spread over the lanes."""
    cdef Table table = potential.table
    cdef Keys others = keys_of(Vec(0))
    if mixture:
        table.values += <int>lane_of(tile.elements[own], lane) * potential.rows * table.row
    load_form(form, &table, others, False)
    cdef Vec cutoff2 = coefficient(&table, CUTOFF2, others, False), r2, force_over_r, energy
    cdef Walk walk = start_walk(tile, own, lane)
    cdef Vec3 total = zero3()
    cdef Interaction pair
    cdef Mask inside
    while step_walk(&walk, tile):
        if mixture:
            others = tile.keys[walk.other]
            cutoff2 = coefficient(&table, CUTOFF2, others, True)
            load_form(form, &table, others, True)
        inside, r2 = walk.r2 < cutoff2, minimum(walk.r2, cutoff2)
        pair = interact(form, r2, potential.pieces)
        if smooth and potential.truncation != SHIFT:
            pair = smoothed(pair, r2, coefficient(&table, EDGE, others, mixture),
                            coefficient(&table, SLOPE, others, mixture), potential.truncation)
        force_over_r = keep(inside, pair.force_over_r)
        total = fma3(walk.apart, force_over_r, total)
        tile.forces[walk.other] = fma3(walk.apart, -force_over_r, tile.forces[walk.other])
        if tally:
            energy = keep(inside, pair.energy - coefficient(&table, ENERGY_SHIFT, others, mixture))
            tally_pairs(tile, tally, sums, own * WIDTH + lane, walk.other, energy, walk.apart, force_over_r)
    return total


cdef inline void pair_loop(
    Form* form, Potential potential, Tile tile, Tally* tally, bint mixture, bint smooth
) noexcept nogil:
    cdef Vec3[WIDTH] totals
    cdef Sums sums
    cdef int own, lane
    for own in range(tile.block.own):
        sums = no_sums()
        for lane in range(WIDTH):
            totals[lane] = force_on_atom(form, potential, &tile, own, lane, tally, &sums, mixture, smooth)
        add_totals(&tile.forces[own], totals)
        if tally:
            tally_sums(tally, &sums)


cdef void pair_kernel(Form* _which, const Potential* potential, const Tile* tile, Tally* tally) noexcept nogil:
    """The flags are constants here, so each call compiles to a loop without what it does not need."""
    cdef Form form
    if tally:
        pair_loop(&form, potential[0], tile[0], tally, True, True)
    elif potential.truncation != SHIFT:
        pair_loop(&form, potential[0], tile[0], NULL, True, True)
    elif potential.table.kinds > 1:
        pair_loop(&form, potential[0], tile[0], NULL, True, False)
    else:
        pair_loop(&form, potential[0], tile[0], NULL, False, False)


cdef Interaction sample_kernel(Form* form, Vec r2) noexcept nogil:
    return interact(form, r2, NULL)


ctypedef void (*PairKernel)(void* which, const Potential* potential, const Tile* tile, Tally* tally) noexcept nogil
ctypedef Interaction (*SampleKernel)(void* form, Vec r2) noexcept nogil

cdef struct Kernels:
    PairKernel pair
    SampleKernel sample


cdef Kernels kernels_of(Form* _which) noexcept:
    cdef void (*pair)(Form*, const Potential*, const Tile*, Tally*) noexcept nogil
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
        return kernels_of(<Tabulated*>NULL)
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


cdef class PairTerm(BlockTerm):
    """coefficients[a][b] holds the four values of the truncation, then those of the form."""

    cdef PairKernel kernel
    cdef Potential potential
    cdef Array[real] coefficients, pieces
    cdef Array[Vec3] shares
    cdef vector[TileSpace] spaces

    def __init__(self, NeighborList neighbors, str form, str truncation, coefficients, pieces):
        super().__init__(neighbors, range(len(coefficients)))
        self.kernel = kernels_named(form).pair
        self.spaces.resize(self.atoms.team.size())
        for value in pieces:
            self.pieces.push_back(value)
        by_other = [[value for rows in coefficients for value in rows[other]] for other in self.element_of]
        self.potential.table = fill_table(self.coefficients, by_other)
        self.potential.rows, self.potential.pieces = len(coefficients[0][0]), self.pieces.data()
        self.potential.truncation = TRUNCATIONS.get(truncation, SHIFT)

    cdef void compute(self, bint overwrite, Tally* tally) noexcept nogil:
        self.shares.resize(self.blocks.shares.size())
        self.run_blocks(overwrite, tally)

    cdef void compute_block(self, int block, int thread, Tally* tally) noexcept nogil:
        cdef bint general = tally != NULL or self.potential.truncation != SHIFT or self.potential.table.kinds > 1
        cdef Tile tile = load_tile(self, block, &self.spaces[thread], self.shares.data(), general)
        self.kernel(NULL, &self.potential, &tile, tally)

    cdef void collect(self, int chunk) noexcept nogil:
        collect_forces(self.blocks, self.shares.data(), chunk, self.overwrite)
