"""The modified embedded-atom method: E_i = F(ρ_i) + ½ Σ_j S_ij φ(r_ij).

Screening comes first, so that densities are worked out only for the bonds that survive it.
"""

from ..forces cimport SitePotential
from ..support cimport Array
from .meam_embedding cimport Density, each_order, embed
from .meam_moments cimport add_moments, contract_once, contract_twice, no_moments
from .meam_screening cimport Link, Screened, Screener, screen_bonds
from .meam_tables cimport AMPLITUDE, DISTANCE, FORM, NORM, RATE, WEIGHT, Model, of_element
from .simd cimport (
    Keys, Vec, Vec3, dot, exp, fma, fma3, gather_four, keys_of, minimum, real, round_nearest, vec3, zero3,
)
from .site cimport Bond, Site
from .table cimport fill_table


cdef inline void pair_energy(const Model* model, Link* link, Vec r) noexcept nogil:
    cdef Vec place = r * model.inverse_spacing, interval = round_nearest(place - 0.5), t = place - interval
    cdef Vec half = link.screening * 0.5
    cdef Vec c[4]
    gather_four(model.pieces, fma(link.pair, Vec(model.intervals), interval) * 4, c)
    cdef Vec cubic = c[3] * t, quadratic = cubic + c[2], linear = fma(quadratic, t, c[1])
    link.energy = fma(linear, t, c[0]) * half
    link.slope = fma(quadratic + cubic, t, linear) * half * model.inverse_spacing


cdef inline void radial_parts(const Model* model, Bond* bond, Link* link, bint mixture) noexcept nogil:
    """S φ / 2, and the atomic densities S ρ₀ exp[-β_k (r / r_e - 1)]."""
    cdef Keys element = keys_of(bond.element)
    cdef Vec r = minimum(link.r, Vec(model.cutoff)), stretch = r - of_element(model, DISTANCE, element, mixture), decay
    cdef int k
    pair_energy(model, link, r)
    for k in range(4):
        decay = exp(of_element(model, RATE + k, element, mixture) * stretch)
        link.density[k] = decay * (of_element(model, AMPLITUDE + k, element, mixture) * link.screening)


cdef inline Density sum_densities(const Model* model, Site* site, Screened* screened, bint mixture) noexcept nogil:
    cdef Density total = Density(no_moments(), zero3(), zero3())
    cdef Link* link
    cdef Keys element
    cdef int n
    for n in range(screened.link_count):
        link = &screened.links[n]
        add_moments(&total.moments, site.bonds[link.bond].apart * link.inverse_r, link.density)
    for n in range(screened.link_count if model.averages_t else 0):
        link = &screened.links[n]
        element = keys_of(site.bonds[link.bond].element)
        total.weights = fma3(each_order(model, WEIGHT, element, mixture), link.density[0], total.weights)
        total.norms = fma3(each_order(model, NORM, element, mixture), link.density[0], total.norms)
    return total


cdef inline Vec pull_on_bond(const Model* model, Bond* bond, Link* link, Density* slopes, bint mixture) noexcept nogil:
    """Adds the gradient with respect to the link's own bond. Returns dE / d ln S."""
    cdef Keys element = keys_of(bond.element)
    cdef Vec3 u = bond.apart * link.inverse_r, first = slopes.moments.dipole * link.density[1]
    cdef Vec3 second = contract_once(&slopes.moments.quadrupole, u) * link.density[2]
    cdef Vec3 third = contract_twice(&slopes.moments.octupole, u) * link.density[3]
    cdef Vec zeroth = slopes.moments.monopole
    if model.averages_t:
        zeroth = zeroth + dot(slopes.weights, each_order(model, WEIGHT, element, mixture))
        zeroth = zeroth + dot(slopes.norms, each_order(model, NORM, element, mixture))
    zeroth = zeroth * link.density[0]
    cdef Vec3 parts = vec3(dot(first, u), dot(second, u), dot(third, u))  # dE / d ln of each atomic density
    cdef Vec radial = fma(of_element(model, RATE, element, mixture), zeroth, link.slope)
    radial = radial + dot(each_order(model, RATE + 1, element, mixture), parts)
    cdef Vec3 turning = fma3(third, Vec(3), fma3(second, Vec(2), first))  # dE/du
    cdef Vec per_screening = (link.energy + zeroth) + (parts.x + parts.y + parts.z)
    cdef Vec3 gradient = fma3(turning, link.inverse_r, fma3(link.log_gradient, per_screening, bond.gradient))
    bond.gradient = fma3(u, radial - dot(turning, u) * link.inverse_r, gradient)
    return per_screening


cdef inline void meam(const Model* model, Site* site, bint mixture) noexcept nogil:
    cdef Screened screened = screen_bonds(model, site, mixture)
    cdef Link* links = screened.links
    cdef Bond* bonds = site.bonds
    cdef Screener* screener = screened.screeners
    cdef Vec per_screening
    cdef int n
    for n in range(screened.link_count):
        radial_parts(model, &bonds[links[n].bond], &links[n], mixture)
    cdef Density density = sum_densities(model, site, &screened, mixture)
    cdef Vec energy = embed(model, keys_of(site.element), &density, mixture)
    for n in range(screened.link_count):
        energy = energy + links[n].energy
        per_screening = pull_on_bond(model, &bonds[links[n].bond], &links[n], &density, mixture)
        while screener != screened.screeners + links[n].last_screener:
            bonds[screener.bond].gradient = fma3(screener.log_gradient, per_screening, bonds[screener.bond].gradient)
            screener += 1
    site.energy, site.count = energy, screened.bonds_used


cdef class Meam(SitePotential):
    cdef Array[real] elements, pairs, triplets, pieces
    cdef Model model

    def __init__(
        self, elements, pairs, triplets, bytes pieces, *, double spacing, double cutoff, double taper, double reach,
        double smoothing, bint averages_t, bint mixes_reference, bint linear_below_zero,
    ):
        cdef const double* values = <const double*><const char*>pieces
        cdef size_t k
        self.pieces.resize(len(pieces) // sizeof(double))
        for k in range(self.pieces.size()):
            self.pieces[k] = values[k]
        self.model = Model(
            fill_table(self.elements, elements), fill_table(self.pairs, pairs), fill_table(self.triplets, triplets),
            self.pieces.data(), self.pieces.size() // (4 * len(pairs)), 1 / spacing, cutoff, 1 / taper,
            (reach / cutoff) ** 2, smoothing, sum({1 << row[FORM] for row in elements}),
            averages_t, mixes_reference, linear_below_zero,
        )

    cdef void evaluate(self, void* site, bint tally) noexcept nogil:
        cdef Model model = self.model  # a copy, which no store to a bond can alias
        if not (<Site*>site).count:
            return
        if model.elements.kinds > 1:
            meam(&model, <Site*>site, True)
        else:
            meam(&model, <Site*>site, False)
