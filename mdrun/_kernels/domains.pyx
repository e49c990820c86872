"""Spatial domains: each rank owns the atoms in one box of a grid. Ranks are numbered with z fastest."""

from libcpp.algorithm cimport upper_bound

from .atoms cimport CHUNK, EMPTY, Label, far_away
from .halo cimport Halo
from .images cimport Image, along
from .support cimport Array, Call, Task, call_guarded

import numpy as np


cdef struct Migrant:  # followed by its history
    double position[3]
    double velocity[3]
    double reference[3]
    Label label


cdef class Domains(Halo):
    """`choose_cuts(normals, coordinates, reach)` gives the faces of the grid."""

    cdef object choose_cuts

    def __init__(self, atoms, cell, vectors, normals, world, bint full, choose_cuts):
        super().__init__(atoms, cell, vectors, normals, world, full)
        self.choose_cuts = choose_cuts

    def coordinates(self, int axis):
        """Of the owned atoms along one normal, in no particular order."""
        cdef int slot, atom = 0
        values = np.empty(self.atoms.count)
        cdef double[::1] view = values
        for slot in range(self.atoms.owned):
            if self.atoms.label[slot].id != EMPTY:
                view[atom] = self.coordinate(axis, slot)
                atom += 1
        return values

    def settle(self, cuts, double reach):
        """Take up a saved grid, or choose one, and hand the atoms to their owners."""
        self.set_cuts(cuts or self.choose_cuts(np.array(self.normals), self.coordinates, reach))
        call_guarded(<Call>Domains.migrate, <void*>self)

    cdef set_cuts(self, cuts):
        self.cuts = cuts
        self.domain = np.unravel_index(self.world.rank, [len(faces) - 1 for faces in cuts])

    cdef void balance(self, double reach) noexcept nogil:
        with gil:
            try:
                self.set_cuts(self.choose_cuts(np.array(self.normals), self.coordinates, reach))
            except Exception as error:
                self.world.abandon(error)

    cdef inline double coordinate(self, int axis, int slot) noexcept nogil:
        return along(
            self.normals[axis], self.atoms.position[0][slot], self.atoms.position[1][slot],
            self.atoms.position[2][slot])

    cdef int owner_of(self, int slot) noexcept nogil:
        """The rank, or EMPTY if it is this one."""
        cdef int axis, count, index, rank = 0
        cdef bint away = False
        cdef double* faces
        cdef double x
        for axis in range(3):
            faces, count, index = self.cuts[axis].data(), self.cuts[axis].size() - 1, self.domain[axis]
            if count > 1:
                x = self.coordinate(axis, slot)
                if not faces[index] <= x < faces[index + 1]:
                    index = upper_bound(faces + 1, faces + count, x) - (faces + 1)
                    away |= index != self.domain[axis]
            rank = rank * count + index
        return rank if away else EMPTY

    cdef inline size_t migrant_bytes(self) noexcept nogil:
        return sizeof(Migrant) + 3 * sizeof(double) * self.atoms.history.size()

    cdef void migrate(self) noexcept nogil:
        """The lists of images are made anew after this, so they serve here for the atoms that leave."""
        self.images.resize(self.atoms.chunks())
        self.atoms.team.run(<Task>Domains.list_leavers, <void*>self, self.atoms.chunks())
        self.post.address(self.images, NULL, self.migrant_bytes())
        self.atoms.team.run(<Task>Domains.see_off, <void*>self, self.atoms.chunks())
        self.post.carry(self.migrant_bytes(), False)
        self.take_in()
        self.post.close()

    cdef void list_leavers(self, int chunk, int _thread) noexcept nogil:
        cdef int slot, rank
        self.images[chunk].resize(0)
        for slot in range(chunk * CHUNK, self.atoms.chunk_end(chunk)):
            rank = EMPTY if self.atoms.position[0][slot] == far_away() else self.owner_of(slot)
            if rank != EMPTY:
                self.images[chunk].push_back(Image(slot, rank, EMPTY))

    cdef void see_off(self, int chunk, int _thread) noexcept nogil:
        cdef Migrant* migrant
        cdef int k, slot, axis
        cdef size_t field
        for k in range(<int>self.images[chunk].size()):
            slot = self.images[chunk][k].owner
            migrant = <Migrant*>(self.post.outgoing + self.images[chunk][k].slot * self.migrant_bytes())
            for axis in range(3):
                migrant.position[axis] = self.atoms.position[axis][slot]
                migrant.velocity[axis] = self.atoms.velocity[axis][slot]
                migrant.reference[axis] = self.atoms.reference[axis][slot]
                for field in range(self.atoms.history.size()):
                    (<double*>(migrant + 1))[3 * field + axis] = self.atoms.history[field][axis][slot]
            migrant.label = self.atoms.label[slot]
            self.atoms.position[0][slot], self.atoms.label[slot].id = far_away(), EMPTY

    cdef void take_in(self) noexcept nogil:
        """Arrivals fill the slots of those that left, and then new ones."""
        cdef Array[int] slots
        cdef const Migrant* migrant
        cdef int chunk, k, axis, end = self.atoms.owned
        cdef size_t field
        for chunk in range(<int>self.images.size()):
            for k in range(<int>self.images[chunk].size()):
                slots.push_back(self.images[chunk][k].owner)
        self.atoms.count += self.post.arriving - <int>slots.size()
        while <int>slots.size() < self.post.arriving:
            slots.push_back(end)
            end += 1
        self.atoms.set_owned(end)
        for k in range(self.post.arriving):
            migrant = <Migrant*>(self.post.incoming + k * self.migrant_bytes())
            for axis in range(3):
                self.atoms.position[axis][slots[k]] = migrant.position[axis]
                self.atoms.velocity[axis][slots[k]] = migrant.velocity[axis]
                self.atoms.reference[axis][slots[k]] = migrant.reference[axis]
                for field in range(self.atoms.history.size()):
                    self.atoms.history[field][axis][slots[k]] = (<double*>(migrant + 1))[3 * field + axis]
            self.atoms.label[slots[k]] = migrant.label
