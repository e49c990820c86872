"""The moments of the density around an atom: sums of ρ u, ρ u u and ρ u u u over its bonds' directions u.

MEAM's partial densities (ρ⁽ᵏ⁾)² are the squared norms of these tensors, with their traces removed.
"""

from .simd cimport Vec, Vec3, dot, fma, fma3, vec3, zero3


cdef struct Quadrupole:
    Vec3 diagonal  # xx, yy, zz
    Vec3 shear  # yz, xz, xy


cdef struct Octupole:
    Vec3 xx, yy, zz  # xxx, xxy, xxz; yyx, ...
    Vec xyz


cdef struct Moments:
    Vec monopole
    Vec3 dipole
    Quadrupole quadrupole
    Octupole octupole


cdef inline Moments no_moments() noexcept nogil:
    return Moments(Vec(0), zero3(), Quadrupole(zero3(), zero3()), Octupole(zero3(), zero3(), zero3(), Vec(0)))


cdef inline Quadrupole outer_square(Vec3 u) noexcept nogil:
    return Quadrupole(vec3(u.x * u.x, u.y * u.y, u.z * u.z), vec3(u.y * u.z, u.x * u.z, u.x * u.y))


cdef inline void add_moments(Moments* m, Vec3 u, Vec* density) noexcept nogil:
    cdef Quadrupole square = outer_square(u)
    cdef Vec3 third = u * density[3]
    m.monopole = m.monopole + density[0]
    m.dipole = fma3(u, density[1], m.dipole)
    m.quadrupole.diagonal = fma3(square.diagonal, density[2], m.quadrupole.diagonal)
    m.quadrupole.shear = fma3(square.shear, density[2], m.quadrupole.shear)
    m.octupole.xx = fma3(third, square.diagonal.x, m.octupole.xx)
    m.octupole.yy = fma3(third, square.diagonal.y, m.octupole.yy)
    m.octupole.zz = fma3(third, square.diagonal.z, m.octupole.zz)
    m.octupole.xyz = fma(third.x, square.shear.x, m.octupole.xyz)


cdef inline void remove_traces(Moments* m) noexcept nogil:
    cdef Vec3 diagonal = m.quadrupole.diagonal, fifth = (m.octupole.xx + m.octupole.yy + m.octupole.zz) * Vec(0.2)
    cdef Vec mean = (diagonal.x + diagonal.y + diagonal.z) * (1.0 / 3)
    m.quadrupole.diagonal = diagonal - vec3(mean, mean, mean)
    m.octupole.xx = m.octupole.xx - vec3(fifth.x * 3, fifth.y, fifth.z)
    m.octupole.yy = m.octupole.yy - vec3(fifth.x, fifth.y * 3, fifth.z)
    m.octupole.zz = m.octupole.zz - vec3(fifth.x, fifth.y, fifth.z * 3)


cdef inline void scale_moments(Moments* m, Vec first, Vec second, Vec third) noexcept nogil:
    m.dipole = m.dipole * first
    m.quadrupole = Quadrupole(m.quadrupole.diagonal * second, m.quadrupole.shear * second)
    m.octupole = Octupole(m.octupole.xx * third, m.octupole.yy * third, m.octupole.zz * third, m.octupole.xyz * third)


cdef inline Vec3 squared_norms(Moments* m) noexcept nogil:
    """Of the dipole, the quadrupole and the octupole. Each component counts as often as the tensor holds it."""
    cdef Quadrupole* q = &m.quadrupole
    cdef Octupole* o = &m.octupole
    cdef Vec3 cubes = vec3(o.xx.x, o.yy.y, o.zz.z)
    return vec3(
        dot(m.dipole, m.dipole),
        dot(q.diagonal, q.diagonal) + dot(q.shear, q.shear) * 2,
        (dot(o.xx, o.xx) + dot(o.yy, o.yy) + dot(o.zz, o.zz)) * 3 - dot(cubes, cubes) * 2 + o.xyz * o.xyz * 6,
    )


cdef inline Vec3 contract_once(Quadrupole* q, Vec3 u) noexcept nogil:
    return vec3(
        dot(vec3(q.diagonal.x, q.shear.z, q.shear.y), u),
        dot(vec3(q.shear.z, q.diagonal.y, q.shear.x), u),
        dot(vec3(q.shear.y, q.shear.x, q.diagonal.z), u),
    )


cdef inline Vec3 contract_twice(Octupole* o, Vec3 u) noexcept nogil:
    cdef Quadrupole square = outer_square(u)
    cdef Vec3 total = vec3(o.xyz, o.yy.z, o.zz.y) * square.shear.x
    total = fma3(vec3(o.xx.z, o.xyz, o.zz.x), square.shear.y, total)
    total = fma3(vec3(o.xx.y, o.yy.x, o.xyz), square.shear.z, total)
    total = fma3(o.xx, square.diagonal.x, total + total)
    return fma3(o.zz, square.diagonal.z, fma3(o.yy, square.diagonal.y, total))
