"""MEAM's parameters, as potentials/meam_tables.py lays them out."""

from .simd cimport Keys, Vec, real
from .table cimport Table, coefficient


cdef enum:  # by element
    DISTANCE = 0  # r_e
    RATE = 1  # -β_k / r_e, for k from 0 to 3
    AMPLITUDE = 5  # of the atomic densities, at r_e
    WEIGHT = 9  # t_k, for k from 1 to 3
    NORM = 12  # the mean of t_k is Σ WEIGHT ρ⁽⁰⁾ / Σ NORM ρ⁽⁰⁾
    SHAPE = 15  # dΓ/dt_k in the element's reference structure
    FORM = 18  # of G
    INVERSE_BACKGROUND = 19
    EMBEDDING = 20  # A E_c

cdef enum:  # by pair, at i n + j: over all elements that might screen it
    LEAST_C_MIN
    LARGEST_C_MAX

cdef enum:  # by triplet, at (i n + j) n + k
    C_MAX
    INVERSE_C_RANGE  # 1 / (C_max - C_min)

cdef enum:  # the forms of G(Γ)
    ROOT
    EXPONENTIAL
    LOGISTIC
    SIGNED_ROOT
    FORMS


cdef struct Model:
    Table elements, pairs, triplets
    const real* pieces  # of φ: [pair][interval][power]
    int intervals
    double inverse_spacing
    double cutoff
    double inverse_taper
    double reach_ratio2  # no atom screens a bond from further than this, in squared bond lengths
    double smoothing  # of G's root, near Γ = -1
    int forms  # a bit for each in use
    bint averages_t, mixes_reference, linear_below_zero


cdef struct Sloped:
    Vec value
    Vec slope


cdef inline Vec of_element(const Model* model, int which, Keys element, bint mixture) noexcept nogil:
    return coefficient(&model.elements, which, element, mixture)
