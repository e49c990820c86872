"""MEAM's screening: S_j = f((r_c - r_j) / Δr) Π_k f((C - C_min) / (C_max - C_min)), f(x) = [1 - (1 - x)⁴]².

Atom k lies on an ellipse whose one axis is bond j, and whose axes' squared ratio is
C = (r_j² r_k² - d²) / (d (r_j² - d)), with d = r_j·r_k. It screens only from beside the bond: 0 < d < r_j².
"""

from .meam_tables cimport C_MAX, INVERSE_C_RANGE, LARGEST_C_MAX, LEAST_C_MIN, Model
from .simd cimport Keys, Mask, Vec, Vec3, bits_of, dot, fma, fma3, keep, keys_of, mask_of, maximum, minimum, sqrt
from .site cimport Bond, Site
from .table cimport coefficient


cdef struct Link:  # a bond that some lane has not screened off
    int bond
    int last_screener  # its screeners follow those of the link before
    Vec pair  # i n + j
    Vec r, inverse_r
    Vec screening
    Vec3 log_gradient  # of S, with respect to this bond
    Vec density[4]  # the neighbour's atomic densities, times S
    Vec energy, slope  # S φ / 2 and S φ' / 2


cdef struct Screener:
    int bond
    Vec3 log_gradient  # of the screened bond's S, with respect to this bond


cdef struct Screened:  # lies in the site's scratch space
    Vec* nearest  # the least r² of each bond and those after it
    int* candidates
    Link* links
    Screener* screeners
    int link_count, screener_count
    int bonds_used  # no later bond has any effect


cdef inline void make_room(Site* site, Screened* out) noexcept nogil:
    """For all the links, and for the screeners of one more. What is there already is kept."""
    cdef size_t size = site.count * (2 * sizeof(Vec) + sizeof(Link))
    site.scratch.resize((size + (out.screener_count + site.count) * sizeof(Screener)) // sizeof(Vec))
    out.nearest = site.scratch.data()
    out.candidates = <int*>(out.nearest + site.count)
    out.links = <Link*>(out.nearest + 2 * site.count)
    out.screeners = <Screener*>(out.links + site.count)


cdef struct Ellipse:  # k is inside if r_k² < d (linear + quadratic d)
    Vec3 axis
    Vec linear, quadratic


cdef inline Ellipse ellipse_on(Bond* bond, Vec c, Vec inverse_r2) noexcept nogil:
    return Ellipse(bond.apart, c, (Vec(1) - c) * inverse_r2)


cdef inline Mask is_inside(Ellipse* ellipse, Bond* other) noexcept nogil:
    cdef Vec d = dot(ellipse.axis, other.apart)
    return other.r2 < d * fma(ellipse.quadratic, d, ellipse.linear)


cdef inline int unblocked(Bond* bonds, int j, Ellipse ellipse, int lanes) noexcept nogil:
    """Those of the lanes in which no earlier bond ends inside the ellipse."""
    cdef int k
    for k in range(j):
        lanes &= ~bits_of(is_inside(&ellipse, &bonds[k]))
        if not lanes:
            break
    return lanes


cdef inline int list_candidates(
    Site* site, int j, Ellipse ellipse, Vec reach2, int lanes, Screened* out
) noexcept nogil:
    """The bonds that end inside the ellipse in any of the lanes."""
    cdef Bond* bonds = site.bonds
    cdef int* candidates = out.candidates
    cdef int k, end = j + 1, count = 0
    while end < site.count and bits_of(out.nearest[end] < reach2) & lanes:
        end += 1
    for k in range(end):
        candidates[count] = k
        count += (bits_of(is_inside(&ellipse, &bonds[k])) & lanes != 0) & (k != j)
    return count


cdef inline Vec fade(Vec depth, Vec* log_slope) noexcept nogil:
    """f(1 - depth), for depth >= 0, and d ln f / d depth. Both are 0 from depth 1 on."""
    cdef Vec square = depth * depth, root = Vec(1) - square * square
    cdef Mask lit = Vec(0) < root
    log_slope[0] = keep(lit, square * depth * -8 / root)
    return keep(lit, root * root)


cdef inline Vec screen_by(
    const Model* model, Bond* bond, Bond* other, Keys kind, Vec3* own, Screener* screener, bint mixture
) noexcept nogil:
    """One factor of S. Adds its logarithm's gradient along the screened bond to `own`."""
    cdef Vec c_max = coefficient(&model.triplets, C_MAX, kind, mixture), log_slope
    cdef Vec inverse_range = coefficient(&model.triplets, INVERSE_C_RANGE, kind, mixture)
    cdef Vec d = dot(bond.apart, other.apart), rest = bond.r2 - d, below = d * rest
    cdef Vec above = maximum(bond.r2 * other.r2 - d * d, Vec(0))
    cdef Mask inside = above < maximum(c_max, Vec(0)) * below
    cdef Vec inverse = keep(inside, Vec(1) / below), c = above * inverse
    cdef Vec factor = fade(keep(inside, (c_max - c) * inverse_range), &log_slope)
    cdef Vec scale = log_slope * (inverse * inverse_range), twice = scale * -2
    cdef Vec across = scale * fma(c, rest - d, d + d)
    own[0] = fma3(other.apart, across, fma3(bond.apart, twice * (other.r2 - c * d), own[0]))
    screener.log_gradient = fma3(other.apart, twice * bond.r2, bond.apart * across)
    return factor


cdef inline void screen_link(
    const Model* model, Site* site, Link* link, int candidates, Screened* out, bint mixture
) noexcept nogil:
    cdef Bond* bond = &site.bonds[link.bond]
    cdef Screener* screeners = out.screeners + out.screener_count
    cdef Vec r = sqrt(bond.r2), inverse_r = Vec(1) / r, log_slope
    cdef Vec screening = fade(maximum((r - model.cutoff) * model.inverse_taper + 1, Vec(0)), &log_slope)
    cdef Vec3 own = bond.apart * (log_slope * inverse_r * model.inverse_taper)
    cdef Keys kind = keys_of(Vec(0))
    cdef int n, k
    for n in range(candidates):
        k = screeners[n].bond = out.candidates[n]
        if mixture:
            kind = keys_of(fma(link.pair, Vec(model.elements.kinds), site.bonds[k].element))
        screening = screening * screen_by(model, bond, &site.bonds[k], kind, &own, &screeners[n], mixture)
    link.r, link.inverse_r, link.screening, link.log_gradient = r, inverse_r, screening, own


cdef inline void screen_bond(
    const Model* model, Site* site, int j, int lanes, Screened* out, bint mixture
) noexcept nogil:
    """Adds a link, unless the bond is screened off in all of `lanes`."""
    cdef Bond* bond = &site.bonds[j]
    cdef Vec pair = fma(site.element, Vec(model.elements.kinds), bond.element), inverse_r2 = Vec(1) / bond.r2, c
    cdef Keys kind = keys_of(pair)
    cdef int open_lanes = lanes
    if bits_of(out.nearest[0] * 1.6 < bond.r2) & lanes:  # beyond the first shell, most bonds are blocked
        c = coefficient(&model.pairs, LEAST_C_MIN, kind, mixture)
        open_lanes = unblocked(site.bonds, j, ellipse_on(bond, maximum(c, Vec(0)), inverse_r2), lanes)
        if not open_lanes:
            return
    make_room(site, out)
    c = coefficient(&model.pairs, LARGEST_C_MAX, kind, mixture)
    cdef int count = list_candidates(
        site, j, ellipse_on(bond, c, inverse_r2), bond.r2 * model.reach_ratio2, open_lanes, out)
    cdef Link* link = &out.links[out.link_count]
    link.bond, link.pair, link.last_screener = j, pair, out.screener_count + count
    screen_link(model, site, link, count, out, mixture)
    link.screening = keep(mask_of(open_lanes), link.screening)
    if bits_of(Vec(0) < link.screening):
        out.link_count, out.screener_count = out.link_count + 1, link.last_screener
        out.bonds_used = max(out.bonds_used, j + 1, out.candidates[count - 1] + 1 if count else 0)


cdef inline Screened screen_bonds(const Model* model, Site* site, bint mixture) noexcept nogil:
    """Right for bonds in any order, and fastest with the shortest first."""
    cdef Screened out = Screened(NULL, NULL, NULL, NULL, 0, 0, 0)
    cdef Vec cutoff2 = Vec(model.cutoff * model.cutoff), nearest = site.bonds[site.count - 1].r2
    cdef int j, lanes
    make_room(site, &out)
    for j in range(site.count - 1, -1, -1):
        nearest = out.nearest[j] = minimum(nearest, site.bonds[j].r2)
    for j in range(site.count):
        lanes = bits_of(site.bonds[j].r2 < cutoff2)
        if lanes:
            screen_bond(model, site, j, lanes, &out, mixture)
    return out
