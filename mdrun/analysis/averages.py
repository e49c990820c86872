"""Means of a time series, with errors that allow for correlation, in bounded memory."""

import math
from typing import Any

import numpy as np

from mdrun.arrays import Floats

MOST_BLOCKS = 1024
WINDOW = 5  # correlation times over which the autocorrelation is summed


def standard_error(series: Floats) -> float:
    """√(2τ σ²/n), with the integrated correlation time τ summed over Sokal's self-consistent window."""
    count, deviations = len(series), series - series.mean()
    variance = float((deviations**2).mean())
    if variance == 0:
        return 0.0
    tau, lag = 0.5, 0
    while lag < WINDOW * tau and lag < count // 4:
        lag += 1
        tau += float((deviations[lag:] * deviations[:-lag]).sum()) / (count * variance)
    # Subtracting the sample mean lowers each of the 2 lag + 1 covariances in the sum by the squared error.
    return math.sqrt(2 * max(tau, 0.5) * variance / (count - 2 * lag - 1))


class Averages:
    """Rows are summed in blocks, which merge in pairs whenever there are too many."""

    def __init__(self) -> None:
        self.blocks: list[list[float]] = []  # the sums of the full blocks
        self.partial: list[float] = []
        self.block_size, self.count = 1, 0

    def add(self, row: list[float]) -> None:
        self.partial = [a + b for a, b in zip(self.partial, row, strict=True)] if self.partial else row
        self.count += 1
        if self.count % self.block_size == 0:
            self.blocks.append(self.partial)
            self.partial = []
        if len(self.blocks) == MOST_BLOCKS:
            self.blocks = np.add(self.blocks[::2], self.blocks[1::2]).tolist()
            self.block_size *= 2

    def results(self) -> list[dict[str, float | None]]:
        """For each column. One row has no error."""
        if not self.count:
            return []
        means = np.sum(self.blocks + [self.partial] * bool(self.partial), axis=0) / self.count
        columns = np.transpose(self.blocks) / self.block_size
        return [
            {"mean": float(mean), "error": standard_error(column) if self.count > 1 else None}
            for mean, column in zip(means, columns, strict=True)
        ]

    def save(self) -> dict[str, Any]:
        return {
            "blocks": np.array(self.blocks),
            "partial": self.partial,
            "block_size": self.block_size,
            "count": self.count,
        }

    def load(self, state: dict[str, Any]) -> None:
        self.blocks, self.partial = state["blocks"].tolist(), state["partial"]
        self.block_size, self.count = state["block_size"], state["count"]
