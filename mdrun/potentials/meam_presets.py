"""Published MEAM parameters, in eV and Å."""

from mdrun.formats.meam_files import Library, LibraryEntry, ParameterFile, Setting

_ORIGIN = "kim-lee-tin"


def _entry(name: str, lattice: str, beta: list[float], t: list[float], **values: float) -> LibraryEntry:
    values |= {f"b{k}": value for k, value in enumerate(beta)} | {f"t{k}": value for k, value in enumerate(t)}
    return LibraryEntry(name, lattice, values | {"ibar": 3}, _ORIGIN)


# Kim and Lee, Acta Materialia 56, 3481 (2008). α = sqrt(9 B Ω / E_c), for B = 110 GPa (Ti) and 320 GPa (TiN).
_ELEMENTS = [
    _entry(
        "Ti", "hcp", [2.7, 1, 3, 1], [1, 6.8, -2, -12],
        z=12, ielement=22, esub=4.87, alat=2.92, alpha=4.7194566335, asub=0.66, rozero=1,
    ),
    _entry(
        "N", "dim", [2.75, 4, 4, 4], [1, 0.05, 1, 0],
        z=1, ielement=7, esub=4.88, alat=1.1, alpha=5.96, asub=1.8, rozero=18,
    ),
]  # fmt: skip
_SETTINGS: dict[str, dict[tuple[int, ...], float | str]] = {
    "rc": {(): 4.6},
    "augt1": {(): 0},
    "erose_form": {(): 2},
    "ialloy": {(): 2},
    "lattce": {(1, 2): "b1"},
    "Ec": {(1, 2): 6.615},
    "re": {(1, 2): 2.121},
    "alpha": {(1, 2): 5.09226184700865},
    "nn2": {(1, 1): 1, (1, 2): 1},
    "zbl": {(1, 1): 0, (1, 2): 0, (2, 2): 0},
    "Cmin": {
        (1, 1, 1): 1,
        (1, 1, 2): 0.16,
        (2, 2, 1): 0.09,
        (1, 2, 1): 0.81,
        (1, 2, 2): (1 + 2**0.5) ** 2 / 4,
    },
    "Cmax": {(1, 1, 1): 1.44, (1, 2, 1): 1.44},
}

PRESETS = {
    _ORIGIN: (
        Library({entry.name: entry for entry in _ELEMENTS}),
        ParameterFile(
            [Setting(name, *item, _ORIGIN) for name, values in _SETTINGS.items() for item in values.items()]
        ),
    )
}
