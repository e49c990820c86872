"""Event-driven dynamics of hard spheres and square wells.

Each sphere keeps its own time, its next collision and its next change of cell, and a tournament tree finds
the earliest event of all. A collision whose partner has since met another is found stale when its time comes.
"""

from libc.math cimport INFINITY, lround, sqrt
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .matrix cimport dot3
from .support cimport clock_seconds

import numpy as np


cdef enum:
    NOBODY = -1
    STEPS_IN_EPOCH = 1024  # times count from the start of the epoch, so that they keep their precision

cdef enum Kind:
    CORE
    ENTER
    LEAVE


cdef struct Sphere:
    double position[3]  # at its own time
    double velocity[3]
    double time
    double meets_at
    double crosses_at
    double inverse_mass
    int species
    int collisions
    int partner
    int partner_collisions  # as they were when the meeting was foreseen
    int kind
    int face  # to be crossed: twice the axis, and one more if upwards
    int cell[3]
    int image[3]


SPHERE = np.dtype(
    [("position", "f8", 3), ("velocity", "f8", 3)]
    + [(name, "f8") for name in ("time", "meets_at", "crosses_at", "inverse_mass")]
    + [(name, "i4") for name in ("species", "collisions", "partner", "partner_collisions", "kind", "face")]
    + [("cell", "i4", 3), ("image", "i4", 3)]
)


cdef struct Shape:
    double core2  # 0 for a pair that does not interact
    double well2  # the same, if there is no well
    double depth


cdef class Spheres:
    """In the grid, normals[axis] · x - corner[axis] counts cells. At an open end the last cell has no limit."""

    cdef vector[Sphere] spheres
    cdef vector[Shape] shapes
    cdef int kinds
    cdef double vectors[3][3]
    cdef double normals[3][3]
    cdef double corner[3]
    cdef int cells[3]
    cdef bint periodic[3]
    cdef vector[int] first_in_cell, next_in_cell
    cdef vector[vector[int]] captives  # the others in each sphere's well
    cdef vector[int] winners  # of the tree, whose leaves are the second half
    cdef vector[double] soonest  # their times
    cdef public double now, energy
    cdef public double impulses[6]  # the sum of r Δp, as xx, yy, zz, yz, xz, xy
    cdef public long collisions, events

    def __init__(self, shapes, vectors, normals, corner, cells):
        """shapes[a][b] is the core's diameter, the well's, and its depth."""
        self.kinds = len(shapes)
        for core, well, depth in [shape for row in shapes for shape in row]:
            self.shapes.push_back(Shape(core * core, well * well, depth))
        self.vectors, self.normals, self.corner, self.cells = vectors, normals, corner, cells
        self.periodic = [any(vector) for vector in vectors]

    def get(self):
        return np.frombuffer(bytearray((<char*>self.spheres.data())[:self.spheres.size() * sizeof(Sphere)]), SPHERE)

    def captured_pairs(self):
        cdef int i, j
        return np.array([(i, j) for i in range(<int>self.spheres.size()) for j in self.captives[i] if i < j], "i4")

    def put(self, spheres):
        """With their cells and their events."""
        cdef const unsigned char[::1] data = spheres.view(np.uint8)
        cdef int i, count = len(spheres)
        self.spheres.resize(count)
        self.captives.resize(count)
        self.next_in_cell.resize(count)
        memcpy(self.spheres.data(), &data[0], count * sizeof(Sphere))
        self.first_in_cell.assign(self.cells[0] * self.cells[1] * self.cells[2], NOBODY)
        for i in range(count):
            self.join_cell(i)
        self.hold_tournament()

    def capture(self, pairs):
        for i, j in pairs:
            self.captives[i].push_back(j)
            self.captives[j].push_back(i)

    def survey(self):
        """Find who is in whose well. Returns two spheres that touch or overlap, or None."""
        cdef int i, j, place
        cdef double[3] shift, apart
        cdef const Shape* shape
        for i in range(<int>self.spheres.size()):
            for place in range(27):
                j = self.first_near(i, place, shift)
                while j != NOBODY:
                    self.separate(i, j, shift, apart)
                    shape = self.shape_of(i, j)
                    if i < j and dot3(apart, apart) < shape.core2 * (1 + 1e-12):
                        return i, j, sqrt(dot3(apart, apart))
                    if i < j and dot3(apart, apart) < shape.well2:
                        self.toggle(i, j, True)
                    j = self.next_in_cell[j]
        return None

    def foresee_all(self):
        cdef int i
        for i in range(<int>self.spheres.size()):
            self.foresee(i)

    def advance(self, long step, long last_step, double dt, double seconds):
        """Steps count from the start of the stage. Returns the one that was reached."""
        cdef double deadline = clock_seconds() + seconds
        cdef size_t i
        with nogil:
            while step < last_step:
                self.run_until((step % STEPS_IN_EPOCH + 1) * dt)
                step += 1
                if step % STEPS_IN_EPOCH == 0:
                    for i in range(self.spheres.size()):
                        self.bring_up(i)
                        self.spheres[i].time = 0
                        self.spheres[i].meets_at -= self.now
                        self.spheres[i].crosses_at -= self.now
                    self.now = 0
                    self.hold_tournament()
                if clock_seconds() > deadline:
                    break
        return step

    cdef void run_until(self, double end) noexcept nogil:
        cdef Sphere* sphere
        cdef int i, j
        while self.soonest[1] < end:
            i, self.now = self.winners[1], max(self.now, self.soonest[1])
            sphere = &self.spheres[i]
            j = sphere.partner
            self.events += 1
            if sphere.crosses_at < sphere.meets_at:
                self.cross(i)
            elif self.spheres[j].collisions != sphere.partner_collisions:
                self.foresee(i)
            else:
                self.collide(i, j, sphere.kind)
                self.foresee(i)
                self.foresee(j)
        self.now = end

    # The tree

    cdef void hold_tournament(self) noexcept nogil:
        cdef int node, count = self.spheres.size()
        self.winners.resize(2 * count)
        self.soonest.resize(2 * count)
        for node in range(count):
            self.winners[count + node] = node
            self.soonest[count + node] = min(self.spheres[node].meets_at, self.spheres[node].crosses_at)
        for node in range(count - 1, 0, -1):
            self.play(node)

    cdef inline void play(self, int node) noexcept nogil:
        cdef int better = 2 * node + (self.soonest[2 * node + 1] < self.soonest[2 * node])
        self.winners[node], self.soonest[node] = self.winners[better], self.soonest[better]

    cdef void replay(self, int i) noexcept nogil:
        cdef int node = self.spheres.size() + i
        self.soonest[node] = min(self.spheres[i].meets_at, self.spheres[i].crosses_at)
        while node > 1:
            node //= 2
            self.play(node)

    # The cells

    cdef inline int* head_of(self, const int* cell) noexcept nogil:
        return &self.first_in_cell[(cell[0] * self.cells[1] + cell[1]) * self.cells[2] + cell[2]]

    cdef void join_cell(self, int i) noexcept nogil:
        cdef int* head = self.head_of(self.spheres[i].cell)
        self.next_in_cell[i], head[0] = head[0], i

    cdef void leave_cell(self, int i) noexcept nogil:
        cdef int* link = self.head_of(self.spheres[i].cell)
        while link[0] != i:
            link = &self.next_in_cell[link[0]]
        link[0] = self.next_in_cell[i]

    cdef inline int first_near(self, int i, int place, double* shift) noexcept nogil:
        """The first sphere in one of the 27 cells round a sphere's, and the shift of that cell's image."""
        cdef int[3] cell
        cdef int axis, k, wraps
        shift[0] = shift[1] = shift[2] = 0
        for axis in range(3):
            cell[axis] = self.spheres[i].cell[axis] + offset_of(place, axis)
            wraps = (cell[axis] >= self.cells[axis]) - (cell[axis] < 0)
            if wraps and not self.periodic[axis]:
                return NOBODY
            if wraps:
                cell[axis] -= wraps * self.cells[axis]
                for k in range(3):
                    shift[k] += wraps * self.vectors[axis][k]
        return self.head_of(cell)[0]

    cdef void foresee_crossing(self, int i) noexcept nogil:
        cdef Sphere* sphere = &self.spheres[i]
        cdef double speed, time
        cdef int axis, face
        sphere.crosses_at = INFINITY
        for axis in range(3):
            speed = dot3(self.normals[axis], sphere.velocity)
            face = sphere.cell[axis] + (speed > 0)
            if speed != 0 and (self.periodic[axis] or 0 < face < self.cells[axis]):
                time = sphere.time + (face + self.corner[axis] - dot3(self.normals[axis], sphere.position)) / speed
                if time < sphere.crosses_at:
                    sphere.crosses_at, sphere.face = time, 2 * axis + (speed > 0)

    cdef void cross(self, int i) noexcept nogil:
        """Only the nine cells that come into view hold new partners."""
        cdef Sphere* sphere = &self.spheres[i]
        cdef int axis = sphere.face // 2, way = 2 * (sphere.face % 2) - 1, k, place
        self.bring_up(i)
        self.leave_cell(i)
        sphere.cell[axis] += way
        if not 0 <= sphere.cell[axis] < self.cells[axis]:
            sphere.cell[axis] -= way * self.cells[axis]
            sphere.image[axis] += way
            for k in range(3):
                sphere.position[k] -= way * self.vectors[axis][k]
        self.join_cell(i)
        for place in range(27):
            if offset_of(place, axis) == way:
                self.foresee_in(i, place)
        self.foresee_crossing(i)
        self.replay(i)

    # Collisions

    cdef inline const Shape* shape_of(self, int i, int j) noexcept nogil:
        return &self.shapes[self.spheres[i].species * self.kinds + self.spheres[j].species]

    cdef inline void bring_up(self, int i) noexcept nogil:
        cdef Sphere* sphere = &self.spheres[i]
        cdef int k
        for k in range(3):
            sphere.position[k] += (self.now - sphere.time) * sphere.velocity[k]
        sphere.time = self.now

    cdef inline void separate(self, int i, int j, const double* shift, double* apart) noexcept nogil:
        """From j's image to i, which is up to date."""
        cdef const Sphere* other = &self.spheres[j]
        cdef int k
        for k in range(3):
            apart[k] = (
                self.spheres[i].position[k] - other.position[k] - (self.now - other.time) * other.velocity[k] - shift[k])

    cdef int place_among_captives(self, int i, int j) noexcept nogil:
        cdef int k
        for k in range(<int>self.captives[i].size()):
            if self.captives[i][k] == j:
                return k
        return NOBODY

    cdef void toggle(self, int i, int j, bint captured) noexcept nogil:
        cdef int _side
        self.energy += self.shape_of(i, j).depth * (-1 if captured else 1)
        for _side in range(2):
            if captured:
                self.captives[i].push_back(j)
            else:
                self.captives[i][self.place_among_captives(i, j)] = self.captives[i].back()
                self.captives[i].pop_back()
            i, j = j, i

    cdef void foresee(self, int i) noexcept nogil:
        cdef int place
        self.bring_up(i)
        self.spheres[i].meets_at = INFINITY
        for place in range(27):
            self.foresee_in(i, place)
        self.foresee_crossing(i)
        self.replay(i)

    cdef inline void foresee_in(self, int i, int place) noexcept nogil:
        cdef double[3] shift
        cdef int j = self.first_near(i, place, shift)
        while j != NOBODY:
            if j != i:
                self.foresee_pair(i, j, shift)
            j = self.next_in_cell[j]

    cdef inline void foresee_pair(self, int i, int j, const double* shift) noexcept nogil:
        """Spheres that round-off has left overlapping collide at once if they are still closing in."""
        cdef Sphere* sphere = &self.spheres[i]
        cdef const Shape* shape = self.shape_of(i, j)
        cdef double[3] r, v
        cdef int k, kind = CORE
        self.separate(i, j, shift, r)
        for k in range(3):
            v[k] = sphere.velocity[k] - self.spheres[j].velocity[k]
        cdef double r2 = dot3(r, r), v2 = dot3(v, v), b = dot3(r, v), time
        if shape.well2 == shape.core2:
            time = time_to_reach(r2 - shape.core2, b, v2) if shape.core2 else INFINITY
        elif r2 > shape.well2 * (1 + 1e-6) or self.place_among_captives(i, j) == NOBODY:
            time, kind = time_to_reach(r2 - shape.well2, b, v2), ENTER
        else:
            time = time_to_reach(r2 - shape.core2, b, v2)
            if time == INFINITY and v2 > 0:
                time, kind = max(0, sqrt(max(0, b * b - v2 * (r2 - shape.well2))) - b) / v2, LEAVE
        time += self.now
        if time < sphere.meets_at or (time == sphere.meets_at < INFINITY and j < sphere.partner):
            sphere.meets_at, sphere.kind = time, kind
            sphere.partner, sphere.partner_collisions = j, self.spheres[j].collisions

    cdef void nearest_image(self, int i, int j, double* r) noexcept nogil:
        cdef double[3] shift = [0, 0, 0]
        cdef int axis, k
        cdef long cells
        self.separate(i, j, shift, r)
        for axis in range(3):
            cells = lround(dot3(self.normals[axis], r) / self.cells[axis])
            for k in range(3):
                r[k] -= cells * self.vectors[axis][k]

    cdef void collide(self, int i, int j, int kind) noexcept nogil:
        """A pair with the energy to climb a well's edge passes it. Any other bounces."""
        cdef Sphere* first = &self.spheres[i]
        cdef Sphere* second = &self.spheres[j]
        cdef double[3] r
        cdef int k
        self.bring_up(i)
        self.bring_up(j)
        self.nearest_image(i, j, r)
        cdef double r2 = dot3(r, r), b = dot3(r, first.velocity) - dot3(r, second.velocity)
        cdef double mass = 1 / (first.inverse_mass + second.inverse_mass), outwards = 1 if kind == LEAVE else -1
        cdef double left = b * b - 2 * outwards * self.shape_of(i, j).depth * r2 / mass, after = -outwards * sqrt(b * b)
        if kind != CORE and left > 0:
            after = outwards * sqrt(left)
            self.toggle(i, j, kind == ENTER)
        cdef double impulse = mass * (after - b) / r2
        for k in range(3):
            first.velocity[k] += impulse * r[k] * first.inverse_mass
            second.velocity[k] -= impulse * r[k] * second.inverse_mass
            self.impulses[k] += impulse * r[k] * r[k]
            self.impulses[3 + k] += impulse * r[(k + 1) % 3] * r[(k + 2) % 3]
        first.collisions = (first.collisions + 1) & 0x3FFFFFFF
        second.collisions = (second.collisions + 1) & 0x3FFFFFFF
        self.collisions += 1


cdef inline int offset_of(int place, int axis) noexcept nogil:
    return (place // 9 if axis == 0 else place // 3 % 3 if axis == 1 else place % 3) - 1


cdef inline double time_to_reach(double gap2, double b, double v2) noexcept nogil:
    """The first root of gap2 + 2 b t + v2 t², in the form that loses no digits."""
    cdef double discriminant = b * b - v2 * gap2
    return max(0, gap2 / (sqrt(discriminant) - b)) if b < 0 and discriminant > 0 else INFINITY
