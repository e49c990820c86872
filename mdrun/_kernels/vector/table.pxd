"""Coefficients that depend on species: table[coefficient][kind], where each lane may be of another kind."""

from ..support cimport Array
from .simd cimport Keys, Vec, lookup, padded, real


cdef struct Table:
    const real* values
    int kinds
    int row  # the room for each coefficient


cdef inline Vec coefficient(const Table* table, int which, Keys kinds, bint mixture) noexcept nogil:
    if mixture:
        return lookup(table.values + which * table.row, table.kinds, kinds)
    return Vec(table.values[which * table.row])


cdef inline Table fill_table(Array[real]& storage, kinds) except *:
    """`kinds` is a Python list with a list of coefficients for each kind."""
    cdef int row = padded(len(kinds)), kind, which
    storage.assign_zeros(len(kinds[0]) * row)
    for kind in range(len(kinds)):
        for which in range(len(kinds[0])):
            storage[which * row + kind] = kinds[kind][which]
    return Table(storage.data(), len(kinds), row)
