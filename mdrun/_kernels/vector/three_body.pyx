"""The Stillinger-Weber and Tersoff potentials.

Both take their coefficients by triplet, at (i n + j) n + k for n elements. Those of the bond from i to j
are at i j j. Each bond's radial factors are worked out once, and reused in all of its triplets.
"""

from ..forces cimport SitePotential
from ..support cimport Array
from .simd cimport (
    Keys, Mask, Vec, Vec3, bits_of, dot, exp, fma, fma3, keep, keys_of, log, maximum, minimum, real, select, sqrt,
    turn, zero3,
)
from .site cimport Bond, Site
from .table cimport Table, coefficient, fill_table


cdef struct Triplets:
    Table table
    int elements
    bint mixture


cdef inline Keys kind_of(Triplets t, Site* site, int j, int k) noexcept nogil:
    if not t.mixture:
        return keys_of(Vec(0))
    cdef Vec n = Vec(t.elements)
    return keys_of(fma(fma(site.element, n, site.bonds[j].element), n, site.bonds[k].element))


cdef inline Vec value(Triplets t, int which, Keys kind) noexcept nogil:
    return coefficient(&t.table, which, kind, t.mixture)


cdef class ThreeBody(SitePotential):
    cdef Array[real] storage
    cdef Table table
    cdef int elements

    def __init__(self, int elements, rows):
        self.elements, self.table = elements, fill_table(self.storage, rows)


# ---- Stillinger-Weber ----

cdef enum:
    SW_RANGE  # a σ
    SW_CUTOFF2
    SW_SIGMA
    SW_GAMMA
    SW_REPULSION  # A ε B
    SW_ATTRACTION  # A ε
    SW_P
    SW_Q
    SW_LAMBDA  # λ ε
    SW_COSINE


cdef struct Arm:  # a bond, as its triplets see it
    Vec3 unit
    Vec inverse_r
    Vec decay  # exp(γσ / (r - aσ))
    Vec rate  # d ln decay / dr
    Vec3 across  # the sum over its triplets of dE/dcos θ times the other arm's direction
    Vec turning  # and of dE/dcos θ times cos θ
    Vec energy  # and of the energy
    Vec slope  # dE/dr of the pair term


cdef inline void sw_pair(Triplets t, Site* site, int j, Arm* arm, bint usual_powers) noexcept nogil:
    """Half of A ε [B (σ/r)^p - (σ/r)^q] exp(σ / (r - aσ)); the neighbour supplies the other half."""
    cdef Keys kind = kind_of(t, site, j, j)
    cdef Vec r = sqrt(site.bonds[j].r2), sigma = value(t, SW_SIGMA, kind), inverse_r = Vec(1) / r
    cdef Mask inside = site.bonds[j].r2 < value(t, SW_CUTOFF2, kind)
    cdef Vec inverse_gap = Vec(1) / minimum(r - value(t, SW_RANGE, kind), Vec(-1e-12))
    cdef Vec exponent = sigma * inverse_gap, ratio = sigma * inverse_r, repulsion, attraction
    if usual_powers:
        repulsion, attraction = (ratio * ratio) * (ratio * ratio), Vec(1)
    else:
        repulsion, attraction = exp(value(t, SW_P, kind) * log(ratio)), exp(value(t, SW_Q, kind) * log(ratio))
    repulsion, attraction = repulsion * value(t, SW_REPULSION, kind), attraction * value(t, SW_ATTRACTION, kind)
    cdef Vec half_decay = keep(inside, exp(exponent)) * 0.5, energy = (repulsion - attraction) * half_decay
    cdef Vec power_slope = (value(t, SW_Q, kind) * attraction - value(t, SW_P, kind) * repulsion) * inverse_r
    site.energy = site.energy + energy
    arm.slope = power_slope * half_decay - energy * exponent * inverse_gap
    exponent = exponent * value(t, SW_GAMMA, kind)
    arm.decay, arm.rate = keep(inside, exp(exponent)), -exponent * inverse_gap
    arm.unit, arm.inverse_r = site.bonds[j].apart * inverse_r, inverse_r
    arm.across, arm.turning, arm.energy = zero3(), Vec(0), Vec(0)


cdef inline void sw_angles(Triplets t, Site* site, int j, Arm* arms) noexcept nogil:
    """λ ε (cos θ - cos θ₀)² times the two decays, for bond j with each earlier one."""
    cdef Vec3 unit = arms[j].unit, across = zero3()
    cdef Vec decay = arms[j].decay, turning = Vec(0), total = Vec(0), cosine, offset, half_slope, slope, energy
    cdef Keys kind
    cdef int k
    for k in range(j):
        kind = kind_of(t, site, j, k)
        cosine = dot(unit, arms[k].unit)
        offset = cosine - value(t, SW_COSINE, kind)
        half_slope = value(t, SW_LAMBDA, kind) * decay * arms[k].decay * offset
        energy, slope = half_slope * offset, half_slope + half_slope
        across, arms[k].across = fma3(arms[k].unit, slope, across), fma3(unit, slope, arms[k].across)
        turning, arms[k].turning = fma(slope, cosine, turning), fma(slope, cosine, arms[k].turning)
        total, arms[k].energy = total + energy, arms[k].energy + energy
    arms[j].across, arms[j].turning, arms[j].energy = across, turning, total


cdef inline void stillinger_weber(Triplets t, Site* site, bint usual_powers) noexcept nogil:
    site.scratch.resize(site.count * sizeof(Arm) // sizeof(Vec))
    cdef Arm* arms = <Arm*>site.scratch.data()
    cdef Vec along
    cdef int j
    for j in range(site.count):
        sw_pair(t, site, j, &arms[j], usual_powers)
    for j in range(site.count):
        sw_angles(t, site, j, arms)
    for j in range(site.count):  # d cos θ / d r_j = (unit_k - cos θ unit_j) / r_j
        along = fma(arms[j].energy, arms[j].rate, arms[j].slope) - arms[j].turning * arms[j].inverse_r
        site.bonds[j].gradient = fma3(arms[j].unit, along, arms[j].across * arms[j].inverse_r)
        site.bonds[j].energy = arms[j].energy * (1.0 / 3)  # each of a triplet's atoms gets a third
        site.energy = fma(arms[j].energy, Vec(1.0 / 6), site.energy)


cdef class StillingerWeber(ThreeBody):
    cdef bint usual_powers

    def __init__(self, int elements, rows):
        super().__init__(elements, rows)
        self.usual_powers = all([(row[SW_P], row[SW_Q]) == (4, 0) for row in rows])

    cdef void evaluate(self, void* site, bint tally) noexcept nogil:
        if self.elements > 1:
            stillinger_weber(Triplets(self.table, self.elements, True), <Site*>site, self.usual_powers)
        else:
            stillinger_weber(Triplets(self.table, 1, False), <Site*>site, self.usual_powers)


# ---- Tersoff ----

cdef enum:
    T_A
    T_LAMBDA1
    T_B
    T_LAMBDA2
    T_BETA
    T_N
    T_R
    T_INVERSE_D  # 1 / D, of the cutoff
    T_GAMMA
    T_HEIGHT  # γ c² / d²
    T_D2
    T_COSINE
    T_CUBIC  # λ₃³ if m = 3
    T_LINEAR  # λ₃ if m = 1


cdef struct Sloped:
    Vec value
    Vec slope


cdef struct Leg:  # a bond k
    Vec3 unit
    Vec r
    Vec inverse_r
    Sloped cutoff
    Vec3 zeta_gradient  # of ζ of the bond in hand, with respect to this one


cdef inline Sloped tersoff_cutoff(Triplets t, Keys kind, Vec r) noexcept nogil:
    """½ - ½ sin(π/2 (r - R)/D), between R - D and R + D."""
    cdef Vec inverse_d = value(t, T_INVERSE_D, kind), x = (r - value(t, T_R, kind)) * inverse_d, cosine, sine
    cdef Mask within = x * x < Vec(1)
    cdef Sloped result = Sloped(keep(x < Vec(0), Vec(1)), Vec(0))
    if bits_of(within):
        turn(keep(within, x) * 0.25, cosine, sine)
        result.value = select(within, fma(sine, Vec(-0.5), Vec(0.5)), result.value)
        result.slope = keep(within, cosine * inverse_d * -0.7853981633974483)
    return result


cdef inline Vec add_to_zeta(Triplets t, Site* site, int j, int k, Leg* legs, Vec3* own, bint stretches) noexcept nogil:
    """f_C(r_k) g(θ) exp[λ₃^m (r_j - r_k)^m], with its gradients."""
    cdef Keys kind = kind_of(t, site, j, k)
    cdef Sloped cutoff = tersoff_cutoff(t, kind, legs[k].r) if t.mixture else legs[k].cutoff
    cdef Vec cosine = dot(legs[j].unit, legs[k].unit), u = cosine - value(t, T_COSINE, kind)
    # g = γ [1 + c²/d² - c²/(d² + u²)], rearranged so that the two large terms do not cancel
    cdef Vec inverse = Vec(1) / fma(u, u, value(t, T_D2, kind)), rise = value(t, T_HEIGHT, kind) * u * inverse
    cdef Vec angular = fma(rise, u, value(t, T_GAMMA, kind)), bend = rise * inverse * value(t, T_D2, kind) * 2
    cdef Vec stretch = Vec(0), longer, cubic, factor
    if stretches:
        longer = legs[j].r - legs[k].r
        cubic = value(t, T_CUBIC, kind) * longer * longer
        factor = exp(minimum((cubic + value(t, T_LINEAR, kind)) * longer, Vec(69.0776)))
        angular, bend, stretch = angular * factor, bend * factor, fma(cubic, Vec(3), value(t, T_LINEAR, kind))
    cdef Vec term = cutoff.value * angular, bend_j, bend_k
    bend, stretch = bend * cutoff.value, stretch * term
    bend_j, bend_k = bend * legs[j].inverse_r, bend * legs[k].inverse_r
    own[0] = fma3(legs[k].unit, bend_j, fma3(legs[j].unit, stretch - bend_j * cosine, own[0]))
    legs[k].zeta_gradient = fma3(
        legs[j].unit, bend_k, legs[k].unit * (fma(cutoff.slope, angular, -stretch) - bend_k * cosine))
    return term


cdef inline Sloped bond_order(Triplets t, Keys kind, Vec zeta) noexcept nogil:
    """b = (1 + (βζ)ⁿ)^(-1/2n), by way of logarithms so that no power overflows."""
    cdef Vec n = value(t, T_N, kind), scaled = zeta * value(t, T_BETA, kind)
    cdef Mask present = Vec(1e-30) < scaled
    cdef Vec x = n * log(maximum(scaled, Vec(1e-30))), small = exp(minimum(x, -x))
    cdef Vec b = exp((maximum(x, Vec(0)) + log(small + 1)) / (n * -2))
    cdef Vec share = select(x < Vec(0), small, Vec(1)) / ((small + 1) * zeta)
    return Sloped(select(present, b, Vec(1)), keep(present, b * share * -0.5))


cdef inline void tersoff_bond(Triplets t, Site* site, int j, Leg* legs, bint stretches) noexcept nogil:
    """½ f_C(r) [A exp(-λ₁r) - b B exp(-λ₂r)]"""
    cdef Keys kind = kind_of(t, site, j, j)
    cdef Vec3 own = zero3()
    cdef Vec zeta = Vec(0)
    cdef int k
    for k in range(site.count):
        if k != j:
            zeta = zeta + add_to_zeta(t, site, j, k, legs, &own, stretches)
    cdef Sloped order = bond_order(t, kind, zeta), cutoff = legs[j].cutoff
    cdef Vec repulsion = value(t, T_A, kind) * 0.5 * exp(-value(t, T_LAMBDA1, kind) * legs[j].r)
    cdef Vec attraction = value(t, T_B, kind) * -0.5 * exp(-value(t, T_LAMBDA2, kind) * legs[j].r)
    cdef Vec uncut = fma(order.value, attraction, repulsion), per_zeta = cutoff.value * attraction * order.slope
    cdef Vec falling = fma(value(t, T_LAMBDA2, kind) * order.value, attraction, value(t, T_LAMBDA1, kind) * repulsion)
    cdef Bond* bonds = site.bonds
    legs[j].zeta_gradient = own
    for k in range(site.count):
        bonds[k].gradient = fma3(legs[k].zeta_gradient, per_zeta, bonds[k].gradient)
    bonds[j].gradient = fma3(legs[j].unit, cutoff.slope * uncut - cutoff.value * falling, bonds[j].gradient)
    bonds[j].energy = cutoff.value * uncut * 0.5
    site.energy = site.energy + bonds[j].energy


cdef inline void tersoff(Triplets t, Site* site, bint stretches) noexcept nogil:
    site.scratch.resize(site.count * sizeof(Leg) // sizeof(Vec))
    cdef Leg* legs = <Leg*>site.scratch.data()
    cdef int j
    for j in range(site.count):
        legs[j].r = sqrt(site.bonds[j].r2)
        legs[j].inverse_r = Vec(1) / legs[j].r
        legs[j].unit = site.bonds[j].apart * legs[j].inverse_r
        legs[j].cutoff = tersoff_cutoff(t, kind_of(t, site, j, j), legs[j].r)
    for j in range(site.count):
        if bits_of(Vec(0) < legs[j].cutoff.value):
            tersoff_bond(t, site, j, legs, stretches)


cdef class Tersoff(ThreeBody):
    cdef bint stretches

    def __init__(self, int elements, rows):
        super().__init__(elements, rows)
        self.stretches = any([row[T_CUBIC] or row[T_LINEAR] for row in rows])

    cdef void evaluate(self, void* site, bint tally) noexcept nogil:
        if self.elements > 1:
            tersoff(Triplets(self.table, self.elements, True), <Site*>site, self.stretches)
        else:
            tersoff(Triplets(self.table, 1, False), <Site*>site, self.stretches)
