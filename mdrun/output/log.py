"""NAME.log: a table that numpy, pandas and gnuplot read."""

from pathlib import Path

from mdrun.output.files import GrowingFile
from mdrun.output.observables import Columns


def as_one_line(text: str) -> str:
    """Users' text can neither start a new line nor steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


class Log(GrowingFile):
    def __init__(self, path: Path, columns: Columns) -> None:
        super().__init__(path)
        self.columns = columns
        self.row_format = b"%d" + b" %.13g" * (len(columns.names) - 1) + b"\n"

    def create(self) -> None:
        super().create()
        self.comment(" ".join(self.columns.names))
        self.comment(
            "units: " + ", ".join(f"{name} {unit}" for name, unit in self.columns.labels.items() if unit)
        )

    def comment(self, text: str) -> None:
        """In ASCII, so that the log reads the same in every locale."""
        self.write(f"# {as_one_line(text)}\n".encode("ascii", "backslashreplace"))

    def add(self, row: list[float]) -> None:
        self.write(self.row_format % tuple(value + 0.0 for value in row))  # adding 0 turns -0 into 0
