"""What a SitePotential works on: the atoms of one cluster, one in each lane, with their bonds.

A lane with fewer bonds than the others is filled up with bonds along x that are longer than the reach; so
are all the bonds of a lane with no atom. Whatever a potential writes for those must be zero.
"""

from ..support cimport Array
from .simd cimport WIDTH, Vec, Vec3


cdef struct Bond:
    Vec3 apart  # from the atom to its neighbour
    Vec r2
    Vec element  # of the neighbour
    Vec3 gradient  # out: of the atom's energy, with respect to `apart`; starts at zero
    Vec energy  # out, in a tally: a part of the energy that counts as the neighbour's; starts at zero


cdef struct Site:
    Bond* bonds
    int count  # of the lane with the most; a potential may lower it, to leave out bonds that it gave nothing
    int counts[WIDTH]  # -1 in a lane with no atom
    Vec element
    Vec energy  # out, in a tally: the rest of the atom's energy; starts at zero
    Array[Vec]* scratch  # this thread's own
