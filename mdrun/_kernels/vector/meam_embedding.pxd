"""MEAM's embedding energy F = A E_c ρ ln ρ, with ρ = ρ⁽⁰⁾ G(Γ) / ρ_ref and Γ = Σ t_k (ρ⁽ᵏ⁾ / ρ⁽⁰⁾)².

Here a Vec3 holds a value for each of k = 1, 2, 3.
"""

from .meam_moments cimport Moments, remove_traces, scale_moments, squared_norms
from .meam_tables cimport (
    EMBEDDING, EXPONENTIAL, FORM, FORMS, INVERSE_BACKGROUND, LOGISTIC, ROOT, SHAPE, WEIGHT, Model, Sloped, of_element,
)
from .simd cimport Keys, Mask, Vec, Vec3, bits_of, dot, exp, fma3, keep, log, maximum, minimum, select, sqrt, vec3


cdef struct Density:  # sums over an atom's bonds; after `embed`, the derivatives of F with respect to them
    Moments moments
    Vec3 weights, norms  # their ratio is the mean of t


cdef inline Vec3 each_order(const Model* model, int first, Keys element, bint mixture) noexcept nogil:
    return vec3(
        of_element(model, first, element, mixture),
        of_element(model, first + 1, element, mixture),
        of_element(model, first + 2, element, mixture),
    )


cdef inline Vec3 times(Vec3 a, Vec3 b) noexcept nogil:
    return vec3(a.x * b.x, a.y * b.y, a.z * b.z)


cdef inline Vec inverse_or_zero(Vec x) noexcept nogil:
    """A density this low has no energy to speak of, and its inverse square still fits a float."""
    return keep(Vec(1e-18) < x, Vec(1) / x)


cdef inline Sloped smoothed_root(Vec gamma, double power) noexcept nogil:
    """sqrt(1 + Γ); just above Γ = -1, a power of Γ takes over that never reaches 0."""
    cdef Vec join = Vec(-power / (power + 1)), root = sqrt(maximum(gamma, join) + 1), tail, low
    cdef Mask below = gamma < join
    if not bits_of(below):
        return Sloped(root, Vec(0.5) / root)
    low = minimum(gamma, join)
    tail = root * exp(log(join / low) * (power / 2))
    return Sloped(select(below, tail, root), select(below, tail * (-power / 2) / low, Vec(0.5) / root))


cdef inline Sloped one_form(int form, Vec gamma, double smoothing) noexcept nogil:
    cdef Vec value, decay
    if form == ROOT:
        return smoothed_root(gamma, smoothing)
    if form == EXPONENTIAL:
        value = exp(gamma * 0.5)
        return Sloped(value, value * 0.5)
    if form == LOGISTIC:
        decay = exp(-gamma)
        value = Vec(2) / (decay + 1)
        return Sloped(value, value * decay * value * 0.5)
    value = sqrt(maximum(gamma + 1, -(gamma + 1)))
    return Sloped(select(gamma < Vec(-1), -value, value), inverse_or_zero(value) * 0.5)


cdef inline Sloped angular_factor(const Model* model, Vec forms, Vec gamma) noexcept nogil:
    """G(Γ), in each lane's own form."""
    cdef Sloped result = Sloped(Vec(0), Vec(0)), one
    cdef Mask earlier
    cdef int form
    for form in range(FORMS):
        if model.forms >> form & 1:
            one, earlier = one_form(form, gamma, model.smoothing), forms < Vec(form)
            result = Sloped(select(earlier, result.value, one.value), select(earlier, result.slope, one.slope))
    return result


cdef inline Sloped embedding_energy(const Model* model, Vec strength, Vec rho) noexcept nogil:
    cdef Mask positive = Vec(1e-30) < rho
    cdef Vec logarithm = log(maximum(rho, Vec(1e-30))), below = keep(rho < Vec(0), Vec(-model.linear_below_zero))
    cdef Vec per_rho = strength * select(positive, logarithm, below)
    return Sloped(rho * per_rho, per_rho + keep(positive, strength))


cdef inline Vec embed(const Model* model, Keys element, Density* density, bint mixture) noexcept nogil:
    cdef Moments* moments = &density.moments
    cdef Vec rho0 = moments.monopole, inverse = inverse_or_zero(rho0), forms = of_element(model, FORM, element, mixture)
    cdef Vec3 t = each_order(model, WEIGHT, element, mixture), shape = each_order(model, SHAPE, element, mixture)
    cdef Vec3 inverse_norms = vec3(
        inverse_or_zero(density.norms.x), inverse_or_zero(density.norms.y), inverse_or_zero(density.norms.z))
    if model.averages_t:
        t = times(density.weights, inverse_norms)
    remove_traces(moments)
    scale_moments(moments, inverse, inverse, inverse)
    cdef Vec3 squares = squared_norms(moments)
    cdef Vec gamma = dot(t, squares), scale = of_element(model, INVERSE_BACKGROUND, element, mixture)
    cdef Sloped g = angular_factor(model, forms, gamma), reference = Sloped(Vec(1), Vec(0))
    if model.mixes_reference:
        reference = angular_factor(model, forms, dot(t, shape))
    scale = keep(Vec(0) < inverse, scale / reference.value)
    cdef Vec rho = rho0 * g.value * scale
    cdef Sloped energy = embedding_energy(model, of_element(model, EMBEDDING, element, mixture), rho)
    cdef Vec pull = energy.slope * scale * g.slope  # dF/dΓ, over ρ⁽⁰⁾
    cdef Vec3 per_t = fma3(shape, -energy.slope * rho * reference.slope / reference.value, squares * (pull * rho0))
    moments.monopole = energy.slope * scale * g.value - pull * gamma * 2
    scale_moments(moments, pull * t.x * 2, pull * t.y * 2, pull * t.z * 2)
    density.weights = times(per_t, inverse_norms)
    density.norms = times(density.weights, t) * Vec(-1)
    return energy.value
