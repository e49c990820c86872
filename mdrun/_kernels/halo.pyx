"""Ghosts whose owners may be on other ranks.

Each rank sends straight to every rank that its atoms are ghosts in, itself included, so a domain may be
thinner than the reach, or empty.
"""

from .atoms cimport CHUNK, Label
from .images cimport Image, Shift


cdef struct Ghost:
    double position[3]
    int id
    short species
    short behind


cdef class Halo(PeriodicImages):
    def __init__(self, atoms, cell, vectors, normals, world, bint full):
        super().__init__(atoms, cell, vectors, normals, world)
        self.post, self.full, self.divides_atoms = Post(world), full, True

    cdef void find(self, double reach, bint behind) noexcept nogil:
        cdef int k, axis
        if not behind:
            self.exchange_ghosts(reach)
        cdef const Ghost* ghosts = <Ghost*>self.post.incoming
        self.arrival_of_found.resize(0)
        for k in range(self.post.arriving):
            if ghosts[k].behind == behind:
                self.arrival_of_found.push_back(k)
        self.count = self.arrival_of_found.size()
        self.found.resize(self.count)
        for axis in range(3):
            for k in range(self.count):
                self.found[axis][k] = ghosts[self.arrival_of_found[k]].position[axis]

    cdef void exchange_ghosts(self, double reach) noexcept nogil:
        """Those ahead and those behind travel together."""
        self.list_shifts(reach)
        self.list_images(False)
        if self.full:
            self.list_images(True)
        self.post.address(self.images, self.shifts.data(), sizeof(Ghost))
        self.atoms.team.run(<Task>Halo.describe_chunk, <void*>self, self.atoms.chunks())
        self.post.carry(sizeof(Ghost), False)
        self.slot_of_arrival.resize(self.post.arriving)

    cdef void describe_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef Image image
        cdef Ghost* ghost
        cdef int k, axis
        for k in range(<int>self.images[chunk].size()):
            image = self.images[chunk][k]
            ghost = <Ghost*>self.post.outgoing + image.slot
            for axis in range(3):
                ghost.position[axis] = self.atoms.position[axis][image.owner] + self.shifts[image.shift].by[axis]
            ghost.id, ghost.species = self.atoms.label[image.owner].id, self.atoms.label[image.owner].species
            ghost.behind = self.full and k >= self.placed[chunk]

    cdef void place(self, const int* order, int slots) noexcept nogil:
        cdef const Ghost* ghost
        cdef Label* label
        cdef int k, slot, axis
        self.add_slots(order, slots)
        for k in range(self.count):
            ghost, slot = <Ghost*>self.post.incoming + self.arrival_of_found[k], self.slot_of_found[k]
            self.slot_of_arrival[self.arrival_of_found[k]], label = slot, &self.atoms.label[slot]
            label.id, label.species = ghost.id, ghost.species
            for axis in range(3):
                self.atoms.position[axis][slot] = ghost.position[axis]

    cdef void refresh(self) noexcept nogil:
        self.arrays, self.width = [self.atoms.position[0], self.atoms.position[1], self.atoms.position[2]], 3
        self.send_out()

    cdef void return_forces(self) noexcept nogil:
        self.arrays, self.width = [self.atoms.force[0], self.atoms.force[1], self.atoms.force[2]], 3
        self.send_back()

    cdef void refresh_values(self, double* values) noexcept nogil:
        self.arrays[0], self.width = values, 1
        self.send_out()

    cdef void return_values(self, double* values) noexcept nogil:
        self.arrays[0], self.width = values, 1
        self.send_back()

    cdef void send_out(self) noexcept nogil:
        self.atoms.team.run(<Task>Halo.read_owners, <void*>self, self.atoms.chunks())
        self.post.carry(self.width * sizeof(double), False)
        self.on_arrivals(<Task>Halo.write_ghosts)

    cdef void send_back(self) noexcept nogil:
        self.on_arrivals(<Task>Halo.read_ghosts)
        self.post.carry(self.width * sizeof(double), True)
        self.atoms.team.run(<Task>Halo.add_to_owners, <void*>self, self.atoms.chunks())

    cdef void on_arrivals(self, Task task) noexcept nogil:
        self.atoms.team.run(task, <void*>self, (self.post.arriving + CHUNK - 1) // CHUNK)

    cdef void read_owners(self, int chunk, int _thread) noexcept nogil:
        """Three arrays are positions, which are shifted into the ghost's cell."""
        cdef const Image* images = self.images[chunk].data()
        cdef const Shift* shifts = self.shifts.data()
        cdef double* items = <double*>self.post.outgoing
        cdef const double* values
        cdef size_t k, axis, width = self.width
        for axis in range(width):
            values = self.arrays[axis]
            for k in range(self.images[chunk].size()):
                items[images[k].slot * width + axis] = values[images[k].owner] + (
                    shifts[images[k].shift].by[axis] if width == 3 else 0)

    cdef void write_ghosts(self, int chunk, int _thread) noexcept nogil:
        cdef const double* items = <double*>self.post.incoming
        cdef const int* slots = self.slot_of_arrival.data()
        cdef double* values
        cdef size_t k, axis, width = self.width
        for axis in range(width):
            values = self.arrays[axis]
            for k in range(<size_t>chunk * CHUNK, <size_t>min(self.post.arriving, (chunk + 1) * CHUNK)):
                values[slots[k]] = items[k * width + axis]

    cdef void read_ghosts(self, int chunk, int _thread) noexcept nogil:
        cdef double* items = <double*>self.post.incoming
        cdef const int* slots = self.slot_of_arrival.data()
        cdef const double* values
        cdef size_t k, axis, width = self.width
        for axis in range(width):
            values = self.arrays[axis]
            for k in range(<size_t>chunk * CHUNK, <size_t>min(self.post.arriving, (chunk + 1) * CHUNK)):
                items[k * width + axis] = values[slots[k]]

    cdef void add_to_owners(self, int chunk, int _thread) noexcept nogil:
        cdef const Image* images = self.images[chunk].data()
        cdef const double* items = <double*>self.post.outgoing
        cdef double* values
        cdef size_t k, axis, width = self.width
        for axis in range(width):
            values = self.arrays[axis]
            for k in range(self.images[chunk].size()):
                values[images[k].owner] += items[images[k].slot * width + axis]
