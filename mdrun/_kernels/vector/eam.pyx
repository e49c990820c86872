"""The embedded-atom method, in three passes: densities, embedding, forces.

E = Σ F(ρᵢ) + ½ Σ φ(rᵢⱼ), with ρᵢ = Σ f(rᵢⱼ). Functions are cubic pieces on even grids.
"""

from libcpp.vector cimport vector

from ..atoms cimport CHUNK, EMPTY, Label
from ..forces cimport BlockTerm, Tally
from ..neighbors cimport NeighborList
from ..support cimport Array, Task
from .simd cimport (
    WIDTH, Mask, Vec, Vec3, Wide, fma, fma3, gather_four, keep, lane_of, load_wide, minimum, narrow, real,
    round_nearest, sqrt, store_wide, sum_rows, widen, zero3,
)
from .tile cimport (
    Sums, Tile, TileSpace, Walk, add_totals, collect_forces, is_present, load_tile, no_sums, start_walk, step_walk,
    tally_pairs, tally_sums,
)


cdef struct Radial:
    # [i][j][interval]: four coefficients of the density that j gives i, then four of r φ. One cache line.
    const real* pieces
    int elements
    int intervals
    double per_length
    double cutoff2
    bint mixture


cdef struct Place:  # of one distance in the tables
    Mask inside
    Vec r
    Vec t  # from 0 to 1 across the interval
    Vec forward  # the start of the pieces for the atom and the others
    Vec backward  # and for the others and the atom


cdef inline Place locate(Radial radial, const Tile* tile, Walk* walk, Vec element) noexcept nogil:
    cdef Place place
    cdef Vec others, scaled, interval
    place.inside, place.r = walk.r2 < Vec(radial.cutoff2), sqrt(minimum(walk.r2, Vec(radial.cutoff2)))
    scaled = minimum(place.r * radial.per_length, Vec(radial.intervals))
    interval = minimum(round_nearest(scaled - 0.5), Vec(radial.intervals - 1))
    place.t, place.forward = scaled - interval, interval * 8
    if radial.mixture:
        others = tile.elements[walk.other]
        place.backward = fma(fma(others, Vec(radial.elements), element), Vec(8 * radial.intervals), place.forward)
        place.forward = fma(fma(element, Vec(radial.elements), others), Vec(8 * radial.intervals), place.forward)
    return place


cdef inline Vec cubic(Vec* c, Vec t) noexcept nogil:
    return fma(fma(fma(c[3], t, c[2]), t, c[1]), t, c[0])


cdef inline Vec cubic_slope(Vec* c, Vec t) noexcept nogil:
    return fma(fma(c[3] * 1.5, t, c[2]), t + t, c[1])


cdef inline void add_densities(Radial radial, Tile tile, Vec* densities) noexcept nogil:
    cdef Vec[WIDTH] totals
    cdef Vec[4] c
    cdef Vec element = Vec(0), density, total
    cdef Place place
    cdef Walk walk
    cdef int own, lane
    for own in range(tile.block.own):
        for lane in range(WIDTH):
            walk, total = start_walk(&tile, own, lane), Vec(0)
            if radial.mixture:
                element = Vec(lane_of(tile.elements[own], lane))
                walk.end = walk.end if is_present(&tile, own, lane) else walk.entry
            while step_walk(&walk, &tile):
                place = locate(radial, &tile, &walk, element)
                gather_four(radial.pieces, place.forward, c)
                density = keep(place.inside, cubic(c, place.t))
                total = total + density
                if radial.mixture:
                    gather_four(radial.pieces, place.backward, c)
                    density = keep(place.inside, cubic(c, place.t))
                densities[walk.other] = densities[walk.other] + density
            totals[lane] = total
        densities[own] = densities[own] + sum_rows(totals, 1)


cdef inline Vec3 force_on_atom(
    Radial radial, const Tile* tile, Vec* slopes, int own, int lane, Tally* tally, Sums* sums
) noexcept nogil:
    """dE/dr = F'ᵢ f'ⱼᵢ + F'ⱼ f'ᵢⱼ + φ'. `slopes` holds F'."""
    cdef Walk walk = start_walk(tile, own, lane)
    cdef Vec element = Vec(0), own_slope = Vec(lane_of(slopes[own], lane)), slope, inverse_r, pair, force_over_r
    cdef Vec3 total = zero3()
    cdef Vec[4] c
    cdef Place place
    if radial.mixture:
        element = Vec(lane_of(tile.elements[own], lane))
        walk.end = walk.end if is_present(tile, own, lane) else walk.entry
    while step_walk(&walk, tile):
        place = locate(radial, tile, &walk, element)
        gather_four(radial.pieces, place.forward, c)
        if radial.mixture:
            slope = cubic_slope(c, place.t) * own_slope
            gather_four(radial.pieces, place.backward, c)
            slope = fma(cubic_slope(c, place.t), slopes[walk.other], slope)
        else:
            slope = cubic_slope(c, place.t) * (own_slope + slopes[walk.other])
        gather_four(radial.pieces + 4, place.forward, c)
        inverse_r = Vec(1) / place.r
        pair = cubic(c, place.t) * inverse_r
        slope = fma(cubic_slope(c, place.t), inverse_r, slope) * radial.per_length
        force_over_r = keep(place.inside, fma(pair, inverse_r, -slope) * inverse_r)
        total = fma3(walk.apart, force_over_r, total)
        tile.forces[walk.other] = fma3(walk.apart, -force_over_r, tile.forces[walk.other])
        if tally:
            tally_pairs(
                tile, tally, sums, own * WIDTH + lane, walk.other, keep(place.inside, pair), walk.apart, force_over_r)
    return total


cdef inline void add_forces(Radial radial, Tile tile, Vec* slopes, Tally* tally) noexcept nogil:
    cdef Vec3[WIDTH] totals
    cdef Sums sums
    cdef int own, lane
    for own in range(tile.block.own):
        sums = no_sums()
        for lane in range(WIDTH):
            totals[lane] = force_on_atom(radial, &tile, slopes, own, lane, tally, &sums)
        add_totals(&tile.forces[own], totals)
        if tally:
            tally_sums(tally, &sums)


cdef inline Radial for_mixture(Radial radial, bint mixture) noexcept nogil:
    """Makes the flag a constant in the code that this is passed to."""
    radial.mixture = mixture
    return radial


cdef class EmbeddedAtom(BlockTerm):
    """`pieces` and `embedding` are the bytes of doubles. Past `top_density`, F goes on as a straight line."""

    cdef Radial radial
    cdef Array[real] pieces
    cdef Array[double] embedding  # [element][interval][4]
    cdef int embedding_intervals
    cdef double per_density, top_density
    cdef Array[double] values  # for each slot, first ρ and then F'(ρ)
    cdef Array[double] chunk_energies
    cdef Array[Vec] value_shares
    cdef Array[Vec3] shares
    cdef vector[TileSpace] spaces
    cdef readonly bint beyond_table

    def __init__(self, NeighborList neighbors, element_of, double cutoff, double spacing, bytes pieces,
                 double density_spacing, double top_density, bytes embedding):
        cdef size_t k
        cdef int elements = max(element_of) + 1
        super().__init__(neighbors, element_of)
        self.spaces.resize(self.atoms.team.size())
        for k in range(len(pieces) // sizeof(double)):
            self.pieces.push_back((<const double*><const char*>pieces)[k])
        for k in range(len(embedding) // sizeof(double)):
            self.embedding.push_back((<const double*><const char*>embedding)[k])
        self.radial = Radial(self.pieces.data(), elements, self.pieces.size() // (8 * elements * elements),
                             1 / spacing, cutoff * cutoff, any(element_of))
        self.embedding_intervals = self.embedding.size() // (4 * elements)
        self.per_density, self.top_density = 1 / density_spacing, top_density

    cdef void compute(self, bint overwrite, Tally* tally) noexcept nogil:
        cdef int chunk, chunks = self.atoms.chunks()
        self.tally = tally
        self.values.resize(self.atoms.slots)
        self.value_shares.resize(self.blocks.shares.size())
        self.shares.resize(self.blocks.shares.size())
        self.chunk_energies.resize(chunks)
        self.atoms.team.run(<Task>EmbeddedAtom.density_block, <void*>self, self.blocks.items.size())
        self.atoms.team.run(<Task>EmbeddedAtom.collect_densities, <void*>self, (self.atoms.slots + CHUNK - 1) // CHUNK)
        self.boundary.return_values(self.values.data())
        self.atoms.team.run(<Task>EmbeddedAtom.embed, <void*>self, chunks)
        self.boundary.refresh_values(self.values.data())
        self.run_blocks(overwrite, tally)
        for chunk in range(chunks if tally else 0):
            tally.energy += self.chunk_energies[chunk]

    cdef void density_block(self, int block, int thread) noexcept nogil:
        cdef Tile tile = load_tile(self, block, &self.spaces[thread], NULL, self.radial.mixture)
        cdef Vec* densities = self.value_shares.data() + tile.block.first_share
        cdef size_t k
        for k in range(tile.block.tile.size()):
            densities[k] = Vec(0)
        if self.radial.mixture:
            add_densities(for_mixture(self.radial, True), tile, densities)
        else:
            add_densities(for_mixture(self.radial, False), tile, densities)

    cdef void collect_densities(self, int chunk, int _thread) noexcept nogil:
        cdef const int* first = self.blocks.first_share.data()
        cdef int cluster, k
        cdef Wide total
        for cluster in range(chunk * CHUNK // WIDTH, min(self.atoms.slots, (chunk + 1) * CHUNK) // WIDTH):
            total = widen(Vec(0))
            for k in range(first[cluster], first[cluster + 1]):
                total = total + widen(self.value_shares[self.blocks.shares[k]])
            store_wide(&self.values[cluster * WIDTH], total)

    cdef void embed(self, int chunk, int _thread) noexcept nogil:
        cdef const Label* labels = self.atoms.label.data()
        cdef double* values = self.values.data()
        cdef const double* c
        cdef double density, scaled, t, energy, total = 0
        cdef int slot, element, interval
        for slot in range(chunk * CHUNK, self.atoms.chunk_end(chunk)):
            element, density = self.element_of[labels[slot].species], values[slot]
            if element < 0 or labels[slot].id == EMPTY:
                continue
            scaled = density * self.per_density
            interval = <int>min(scaled, self.embedding_intervals - 1.0) if scaled > 0 else 0
            t, c = min(scaled - interval, 1.0), &self.embedding[4 * (element * self.embedding_intervals + interval)]
            values[slot] = ((3 * c[3] * t + 2 * c[2]) * t + c[1]) * self.per_density
            energy = ((c[3] * t + c[2]) * t + c[1]) * t + c[0]
            if density > self.top_density:
                energy += values[slot] * (density - self.top_density)
                self.beyond_table = True
            total += energy
            if self.tally and self.tally.per_atom:
                self.tally.per_atom[slot] += energy
        self.chunk_energies[chunk] = total

    cdef void compute_block(self, int block, int thread, Tally* tally) noexcept nogil:
        cdef Tile tile = load_tile(self, block, &self.spaces[thread], self.shares.data(), self.radial.mixture)
        cdef Vec* slopes = self.value_shares.data() + tile.block.first_share
        cdef size_t k
        for k in range(tile.block.tile.size()):
            slopes[k] = narrow(load_wide(&self.values[tile.block.tile[k] * WIDTH]))
        if tally:
            add_forces(self.radial, tile, slopes, tally)
        elif self.radial.mixture:
            add_forces(for_mixture(self.radial, True), tile, slopes, NULL)
        else:
            add_forces(for_mixture(self.radial, False), tile, slopes, NULL)

    cdef void collect(self, int chunk) noexcept nogil:
        collect_forces(self.blocks, self.shares.data(), chunk, self.overwrite)
