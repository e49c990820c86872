"""Event-driven dynamics of hard spheres and square wells.

Each sphere keeps its own time, its next collision and its next change of cell, and a tournament tree finds
the earliest event of all. A collision whose partner has since met another is found stale when its time comes.
"""

cimport cython
from libc.math cimport INFINITY, lround, sqrt
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .matrix cimport dot3
from .support cimport Array, Call, call_guarded, clock_seconds

import numpy as np


cdef enum:
    NOBODY = -1
    STEPS_IN_EPOCH = 1024  # times count from the start of the epoch, so that they keep their precision

cdef enum Kind:
    CORE
    ENTER
    LEAVE


cdef extern from * nogil:
    void __builtin_prefetch(const void* address)


cdef struct Sphere:  # two cache lines, of which others read only the first
    double position[3]  # at its own time
    double velocity[3]
    double time
    int species
    int next  # in its cell
    double meets_at
    double crosses_at
    double inverse_mass
    int collisions
    int partner
    int partner_collisions  # as they were when the meeting was foreseen
    short kind
    short face  # to be crossed: twice the axis, and one more if upwards
    int cell[3]
    int image[3]


SPHERE = np.dtype(
    [("position", "f8", 3), ("velocity", "f8", 3), ("time", "f8"), ("species", "i4"), ("next", "i4")]
    + [(name, "f8") for name in ("meets_at", "crosses_at", "inverse_mass")]
    + [(name, "i4") for name in ("collisions", "partner", "partner_collisions")]
    + [("kind", "i2"), ("face", "i2"), ("cell", "i4", 3), ("image", "i4", 3)]
)


cdef struct Near:  # a cell next to a sphere's
    int first
    const double* shift


cdef struct Shape:
    double core2  # 0 for a pair that does not interact
    double well2  # the same, if there is no well
    double depth


@cython.final
cdef class Spheres:
    """In the grid, normals[axis] · x - corner[axis] counts cells. At an open end the last cell has no limit."""

    cdef Array[Sphere] spheres
    cdef size_t count
    cdef vector[Shape] shapes
    cdef int kinds
    cdef double vectors[3][3]
    cdef double normals[3][3]
    cdef double shifts[27][3]  # to the cell's images
    cdef double corner[3]
    cdef int cells[3]
    cdef bint periodic[3]
    cdef vector[int] first_in_cell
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
        self.shifts = ((np.indices((3, 3, 3)).reshape(3, 27).T - 1)[:, :, None] * vectors).sum(axis=1)

    def get(self):
        return np.frombuffer(bytearray((<char*>self.spheres.data())[:self.spheres.size() * sizeof(Sphere)]), SPHERE)

    def captured_pairs(self):
        cdef int i, j
        return np.array([(i, j) for i in range(<int>self.spheres.size()) for j in self.captives[i] if i < j], "i4")

    def put(self, spheres):
        """With their cells and their events."""
        cdef bytes data = spheres.tobytes()
        cdef int i
        self.count = len(spheres)
        call_guarded(<Call>Spheres.allocate, <void*>self)
        memcpy(self.spheres.data(), <char*>data, len(data))
        for i in range(<int>self.count):
            self.join_cell(i)
        self.hold_tournament()

    cdef void allocate(self) noexcept nogil:
        self.spheres.resize(self.count)
        self.captives.resize(self.count)
        self.first_in_cell.assign(self.cells[0] * self.cells[1] * self.cells[2], NOBODY)

    def capture(self, pairs):
        for i, j in pairs:
            self.captives[i].push_back(j)
            self.captives[j].push_back(i)

    def survey(self):
        """Find who is in whose well. Returns two spheres that touch or overlap, or None."""
        cdef int i, j, k
        cdef Near[28] near
        cdef double[3] apart
        cdef const Shape* shape
        for i in range(<int>self.spheres.size()):
            for k in range(self.list_near(i, NOBODY, near)):
                j = near[k].first
                while j != NOBODY:
                    self.separate(i, j, near[k].shift, apart)
                    shape = self.shape_of(i, j)
                    if i < j and dot3(apart, apart) < shape.core2 * (1 + 1e-12):
                        return i, j, sqrt(dot3(apart, apart))
                    if i < j and dot3(apart, apart) < shape.well2:
                        self.toggle(i, j, True)
                    j = self.spheres[j].next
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
            __builtin_prefetch(&self.spheres[j].collisions)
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
        self.spheres[i].next, head[0] = head[0], i

    cdef void leave_cell(self, int i) noexcept nogil:
        cdef int* link = self.head_of(self.spheres[i].cell)
        while link[0] != i:
            link = &self.spheres[link[0]].next
        link[0] = self.spheres[i].next

    cdef int list_near(self, int i, int face, Near* near) noexcept nogil:
        """The occupied ones of the 27 cells round a sphere's, or of the nine beyond one face."""
        cdef int[3][3] places, images
        cdef int[3] counts
        cdef int axis, offset, cell, wraps, a, b, c, count = 0
        for axis in range(3):
            counts[axis] = 0
            for offset in range(-1, 2):
                cell = self.spheres[i].cell[axis] + offset
                wraps = (cell >= self.cells[axis]) - (cell < 0)
                if (self.periodic[axis] or not wraps) and (axis != face >> 1 or offset == 2 * (face & 1) - 1):
                    places[axis][counts[axis]], images[axis][counts[axis]] = cell - wraps * self.cells[axis], wraps + 1
                    counts[axis] += 1
        for a in range(counts[0]):
            for b in range(counts[1]):
                cell = (places[0][a] * self.cells[1] + places[1][b]) * self.cells[2]
                for c in range(counts[2]):
                    near[count].first = self.first_in_cell[cell + places[2][c]]
                    near[count].shift = self.shifts[9 * images[0][a] + 3 * images[1][b] + images[2][c]]
                    __builtin_prefetch(self.spheres.data() + near[count].first)
                    count += near[count].first != NOBODY
        return count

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
        cdef int axis = sphere.face // 2, way = 2 * (sphere.face % 2) - 1, k
        self.bring_up(i)
        self.leave_cell(i)
        sphere.cell[axis] += way
        if not 0 <= sphere.cell[axis] < self.cells[axis]:
            sphere.cell[axis] -= way * self.cells[axis]
            sphere.image[axis] += way
            for k in range(3):
                sphere.position[k] -= way * self.vectors[axis][k]
        self.join_cell(i)
        self.look_round(i, sphere.face)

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
        cdef double flown = self.now - other.time
        cdef int k
        for k in range(3):
            apart[k] = self.spheres[i].position[k] - other.position[k] - flown * other.velocity[k] - shift[k]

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
        self.bring_up(i)
        self.spheres[i].meets_at = INFINITY
        self.look_round(i, NOBODY)

    cdef void look_round(self, int i, int face) noexcept nogil:
        cdef Near[28] near
        cdef int k, j, count = self.list_near(i, face, near)
        for k in range(count):
            j = near[k].first
            while j != NOBODY:
                if j != i:
                    self.foresee_pair(i, j, near[k].shift)
                j = self.spheres[j].next
        self.foresee_crossing(i)
        self.replay(i)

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


cdef inline double time_to_reach(double gap2, double b, double v2) noexcept nogil:
    """The first root of gap2 + 2 b t + v2 t², in the form that loses no digits."""
    cdef double discriminant = b * b - v2 * gap2
    return max(0, gap2 / (sqrt(discriminant) - b)) if b < 0 and discriminant > 0 else INFINITY
