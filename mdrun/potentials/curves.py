"""Numerical work on a function of distance: interpolating it, tabulating it and integrating its tail."""

from collections.abc import Callable

import numpy as np

from mdrun.arrays import Floats

Curve = Callable[[Floats], tuple[Floats, Floats]]  # r -> U and -dU/dr


def quintic_pieces(curve: Curve, first: float, last: float, intervals: int) -> Floats:
    """Rows of 8, each with the polynomial in t ∈ [-½, ½] that has U and U' right at t = -½, 0 and ½.

    The first row, for distances below `first`, is NaN. The last serves the end of the last interval.
    """
    step = (last - first) / intervals
    with np.errstate(all="ignore"):
        energy, force = curve(first + step / 2 * np.arange(2 * intervals + 1))
        slope = -force * step
        middle, middle_slope = energy[1::2], slope[1::2]
        even, even_slope = (energy[2::2] + energy[:-2:2]) / 2 - middle, (slope[2::2] - slope[:-2:2]) / 2
        odd = (energy[2::2] - energy[:-2:2] - middle_slope) / 2
        odd_slope = (slope[2::2] + slope[:-2:2]) / 2 - middle_slope
        pieces = np.zeros((intervals + 2, 8))
        pieces[1:-1, :6] = np.transpose(
            [
                middle,
                middle_slope,
                8 * even - even_slope,
                20 * odd - 2 * odd_slope,
                4 * even_slope - 16 * even,
                8 * odd_slope - 48 * odd,
            ]
        )
        pieces[0], pieces[-1, :2] = np.nan, (energy[-1] + slope[-1] / 2, slope[-1])
    return pieces


def slopes_of(x: Floats, y: Floats) -> Floats:
    """dy/dx at each point, from the polynomial through it and the four points nearest in order."""
    size = min(5, len(x))
    points = np.arange(len(x))
    window = np.clip(points - size // 2, 0, len(x) - size)[:, None] + np.arange(size)
    others = window[window != points[:, None]].reshape(len(x), size - 1)
    offsets, slopes = x[others] - x[:, None], np.zeros(len(x))
    for k in range(size - 1):
        rest = np.delete(offsets, k, axis=1)
        slopes += (y[others[:, k]] - y) / offsets[:, k] * np.prod(rest / (rest - offsets[:, [k]]), axis=1)
    return slopes


def hermite_curve(x: Floats, y: Floats, slopes: Floats) -> Curve:
    """Cubic pieces through the points, with the given slopes."""

    def curve(r: Floats) -> tuple[Floats, Floats]:
        k = np.clip(np.searchsorted(x, r) - 1, 0, len(x) - 2)
        width = x[k + 1] - x[k]
        t, chord = (r - x[k]) / width, (y[k + 1] - y[k]) / width
        square, cube = 3 * chord - 2 * slopes[k] - slopes[k + 1], slopes[k] + slopes[k + 1] - 2 * chord
        return y[k] + width * t * (slopes[k] + t * (square + t * cube)), -slopes[k] - t * (
            2 * square + 3 * t * cube
        )

    return curve


def tail_integral(curve: Curve, cutoff: float) -> float | None:
    """∫ r² U dr from the cutoff on, or None if it does not converge.

    With r = r_c exp(u) and u = exp(s), the trapezoid rule in s converges exponentially, for powers and
    exponentials alike.
    """
    step = 1 / 16
    u = np.exp(np.arange(-36, 5, step))
    r = cutoff * np.exp(u)
    with np.errstate(all="ignore"):
        terms = r**3 * curve(r)[0] * u * step
    if not np.isfinite(terms).all() or abs(terms[-1]) > 1e-9 * np.abs(terms).sum():
        return None
    return float(terms.sum())
