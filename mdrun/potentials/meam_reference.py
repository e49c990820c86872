"""MEAM's pair function φ(r): whatever makes each reference structure follow Rose's equation of state.

With r the distance between first neighbours, φ is what remains of E(r) after the embedding energies and the
structure's other bonds. Where LAMMPS's conventions differ from the geometry, published parameters were fitted
with them, so they are kept.
"""

from dataclasses import dataclass

import numpy as np

from mdrun.arrays import Floats
from mdrun.potentials.meam_lattices import CUBIC, ONE_BOND, Shape
from mdrun.potentials.meam_model import MeamModel, Pair

NO_DENSITY = 1e-14
SHELLS = 10  # terms of the series for second neighbours
# Ziegler, Biersack and Littmark's screening function, as weights and rates
ZBL = ((0.18175, 3.1998), (0.50986, 0.94229), (0.28022, 0.40290), (0.028171, 0.20162))
ZBL_LENGTH, ZBL_COULOMB = 0.4685, 14.3997


@dataclass
class Surroundings:
    """Of one atom in a reference structure. The last axis runs over distances."""

    rho0: Floats
    squares: Floats  # (ρ⁽ᵏ⁾)² for k = 1, 2, 3
    t: Floats


def smooth_step(x: Floats | float) -> Floats:
    return (1 - (1 - np.clip(x, 0, 1)) ** 4) ** 2


def angular_factor(gamma: Floats, ibar: int, smoothing: float) -> Floats:
    """G(Γ)"""
    if ibar == 1:
        return np.exp(gamma / 2)
    if ibar == 3:
        return 2 / (1 + np.exp(-gamma))
    if ibar == -5:
        return np.sign(1 + gamma) * np.sqrt(np.abs(1 + gamma))
    join = -smoothing / (smoothing + 1)
    tail = (join / np.minimum(gamma, join)) ** smoothing / (smoothing + 1)
    return np.sqrt(np.where(gamma < join, tail, 1 + gamma))


def rose_energy(pair: Pair, r: Floats, form: int) -> Floats:
    stretch = pair.alpha * (r / pair.distance - 1)
    cubic = np.where(stretch < 0, pair.repuls, pair.attrac)
    cubic = [cubic * pair.distance / r, pair.repuls / r - pair.attrac, cubic][form]
    return -pair.energy * (1 + stretch + cubic * stretch**3) * np.exp(-stretch)


def zbl_energy(first: int, second: int, r: Floats) -> Floats:
    x = r * (first**0.23 + second**0.23) / ZBL_LENGTH
    return ZBL_COULOMB * first * second / r * sum(weight * np.exp(-rate * x) for weight, rate in ZBL)


class References:
    """Elements are indices into the model's; of a pair, a <= b."""

    def __init__(self, model: MeamModel) -> None:
        self.model, self.elements, self.pairs = model, model.elements, model.pairs
        self._series: dict[tuple[int, int, bytes], Floats] = {}  # an element's serves all of its alloys

    # ---- Densities ----

    def atomic_densities(self, a: int, r: Floats) -> Floats:
        element = self.elements[a]
        return element.rho0 * np.exp(-np.outer(element.beta, r / self.pairs[a, a].distance - 1))

    def screen(self, ellipse: float, a: int, by: int) -> float:
        """Of two atoms of a by one of `by`."""
        low, high = self.model.limits[a, a, by]
        return float(smooth_step((ellipse - low) / (high - low)) if high != low else ellipse > high)

    def second_neighbors(self, a: int, other: int) -> float:
        """How many an atom of a has in its structure with `other`, each weighted by its screening."""
        pair = self.pairs[min(a, other), max(a, other)]
        if pair.structure == "l12" and a < other:
            return 6 * (self.screen(1, a, a) * self.screen(1, a, other)) ** 2
        lattice = pair.lattice
        return lattice.seconds * self.screen(lattice.screening_ellipse, a, other) ** lattice.screeners

    def own_t(self, a: int) -> Floats:
        return np.array(self.elements[a].t)[:, None]

    def reference_factor(self, a: int, t: Floats) -> Floats:
        """G in the element's own structure."""
        lattice, ibar = self.pairs[a, a].lattice, self.elements[a].ibar
        gamma = np.array(lattice.shape) @ t / lattice.neighbors**2
        return angular_factor(gamma, ibar, self.model.gsmooth_factor) if ibar > 0 else np.ones_like(gamma)

    def background(self, a: int) -> float:
        """What an atom's density is measured against. With mixture_ref_t, G of the mean t multiplies this."""
        pair = self.pairs[a, a]
        rho = self.elements[a].rho0 * pair.lattice.neighbors
        if self.model.mixture_ref_t or self.model.bkgd_dyn:
            return rho
        if pair.nn2:
            second = np.array([pair.lattice.ratio * pair.distance])
            rho += self.second_neighbors(a, a) * self.atomic_densities(a, second)[0, 0]
        return float(rho * self.reference_factor(a, self.own_t(a))[0])

    def among(self, a: int, other: int, count: int, shape: Shape, r: Floats) -> Surroundings:
        """An atom of a whose first neighbours are all of `other`."""
        theirs = self.atomic_densities(other, r)
        t = self.own_t(a if self.model.ialloy == 2 else other)
        return Surroundings(count * theirs[0], np.array(shape)[:, None] * theirs[1:] ** 2, t)

    def l12_majority(self, a: int, b: int, r: Floats) -> Surroundings:
        """Eight neighbours of its own kind, and four of the other in a square."""
        own, other = self.atomic_densities(a, r), self.atomic_densities(b, r)
        t_own, t_other = self.own_t(a), self.own_t(b)
        rho0, squares = 8 * own[0] + 4 * other[0], np.zeros((3, len(r)))
        squares[1] = 8 / 3 * (own[2] - other[2]) ** 2
        if self.model.ialloy == 1:
            norm = 8 * own[0] * t_own[1] ** 2 + 4 * other[0] * t_other[1] ** 2
            weighted = 8 / 3 * (own[2] * t_own[1] - other[2] * t_other[1]) ** 2
            squares[1] = np.where(norm > 0, weighted * rho0 / norm, 0)
        mean_t = (8 * own[0] * t_own + 4 * other[0] * t_other) / rho0
        return Surroundings(rho0, squares, t_own if self.model.ialloy == 2 else mean_t)

    def surroundings(self, a: int, b: int, r: Floats) -> tuple[Surroundings, Surroundings]:
        pair = self.pairs[a, b]
        full, end = (pair.lattice.neighbors, pair.lattice.shape), (1, ONE_BOND)
        if pair.structure == "l12":
            sites = self.l12_majority(a, b, r), self.among(b, a, 12, CUBIC, r)
        else:  # methane is A B₄, and the trimer A₂ B
            sites = (
                self.among(a, b, *(end if pair.structure == "tri" else full), r),
                self.among(b, a, *(end if pair.structure == "ch4" else full), r),
            )
        for site, own, other in zip(sites, (a, b), (b, a), strict=True) if pair.nn2 else ():
            second = self.atomic_densities(own, pair.lattice.ratio * r)[0]
            site.rho0 = site.rho0 + self.second_neighbors(own, other) * second
        return sites

    def relative_density(self, a: int, site: Surroundings) -> Floats:
        gamma = np.where(site.rho0 < NO_DENSITY, 0, (site.t * site.squares).sum(axis=0) / site.rho0**2)
        rho = site.rho0 * angular_factor(gamma, self.elements[a].ibar, self.model.gsmooth_factor)
        return (
            rho / self.background(a) / (self.reference_factor(a, site.t) if self.model.mixture_ref_t else 1)
        )

    def embedding_energy(self, a: int, rho: Floats) -> Floats:
        below = -rho if self.model.emb_lin_neg else 0
        return self.elements[a].embedding * np.where(rho > 0, rho * np.log(rho), below)

    # ---- The pair function ----

    def first_shell(self, a: int, b: int, r: Floats) -> Floats:
        """φ, but for the pair energy of second neighbours."""
        pair = self.pairs[a, b]
        energy = rose_energy(pair, r, self.model.erose_form)
        if pair.structure == "c11":
            return self.c11_first_shell(a, b, r, energy)
        sites = self.surroundings(a, b, r)
        first, second = (
            self.embedding_energy(own, self.relative_density(own, site))
            for own, site in zip((a, b), sites, strict=True)
        )
        if pair.structure == "l12":
            phi = (4 * energy - 3 * first - second) / 12 - self.with_series(a, a, r)
        elif pair.structure == "ch4":
            phi = (5 * energy - first - 4 * second) / 4
        elif pair.structure == "tri":
            phi = (3 * energy - 2 * first - second - self.across_angle(a, b, r)) / 2
        elif pair.structure == "zig":
            phi = (2 * energy - first - second - self.across_angle(a, b, r) - self.across_angle(b, a, r)) / 2
        else:
            phi = (2 * energy - first - second) / pair.lattice.neighbors
        return np.where(np.maximum(sites[0].rho0, sites[1].rho0) > NO_DENSITY, phi, 0)

    def across_angle(self, a: int, middle: int, r: Floats) -> Floats:
        """The bond between the two atoms of a that one of another element joins.

        LAMMPS screens it as at a right angle, whatever the angle is.
        """
        if a == middle:
            return np.zeros_like(r)
        lattice = self.pairs[min(a, middle), max(a, middle)].lattice
        return self.screen(1, a, middle) * self.first_shell(a, a, lattice.ratio * r)

    def c11_first_shell(self, a: int, b: int, r: Floats, energy: Floats) -> Floats:
        """MoSi₂: a metal atom has ten neighbours of silicon, and one of silicon five of each."""
        silicon, metal = (a, b) if self.pairs[a, a].structure == "dia" else (b, a)
        own, other = self.atomic_densities(silicon, r), self.atomic_densities(metal, r)
        t = self.own_t(silicon)
        if self.model.ialloy != 2:
            t = (t * own[0] + self.own_t(metal) * other[0]) / (own[0] + other[0])
        total, difference = own + other, own - other
        squares = np.array([difference[1] ** 2, total[2] ** 2 / 6, 121 / 40 * difference[3] ** 2])
        at_silicon = np.sqrt((5 * total[0]) ** 2 + (t * squares).sum(axis=0))
        at_metal = np.sqrt((10 * own[0]) ** 2 + 2 / 3 * t[1] * own[2] ** 2)
        embedding = 2 * self.embedding_energy(silicon, at_silicon) + self.embedding_energy(metal, at_metal)
        phi = (3 * energy - embedding - 5 * self.first_shell(silicon, silicon, r)) / 10
        return np.where(np.maximum(own[0], other[0]) > NO_DENSITY, phi, 0)

    def with_series(self, a: int, b: int, r: Floats) -> Floats:
        """Solves ψ(r) = φ(r) + w φ(ratio r) for φ, by φ = Σ (-w)ⁿ ψ(ratioⁿ r)."""
        lattice, key = self.pairs[a, b].lattice, (a, b, r.tobytes())
        if key not in self._series:
            weight = self.second_neighbors(a, b) / lattice.neighbors
            phi = self.first_shell(a, b, r)
            for n in range(1, SHELLS + 1) if weight else ():
                phi = phi + (-weight) ** n * self.first_shell(a, b, r * lattice.ratio**n)
            self._series[key] = phi
        return self._series[key]

    def pair_function(self, a: int, b: int, r: Floats) -> Floats:
        pair = self.pairs[a, b]
        if not pair.nn2:
            phi = self.first_shell(a, b, r)
        elif pair.structure in ("b1", "b2", "dia", "l12"):  # second neighbours are of an atom's own kind
            bonds = 2 * pair.lattice.neighbors
            shares = (3 / bonds, 1 / bonds) if pair.structure == "l12" else (1 / bonds, 1 / bonds)
            phi = self.first_shell(a, b, r) - sum(
                share * self.second_neighbors(own, other) * self.with_series(own, own, pair.lattice.ratio * r)
                for share, own, other in zip(shares, (a, b), (b, a), strict=True)
            )
        else:
            phi = self.with_series(a, b, r)
        if not pair.zbl:
            return phi
        outer = smooth_step((pair.alpha * (r / pair.distance - 1) + 3) / 2)
        core = zbl_energy(self.elements[a].number, self.elements[b].number, r)
        return np.where(outer > 0, outer * phi, 0) + (1 - outer) * core
