from mdrun.arrays import Floats, Ints

def format_rows(
    kinds: Ints, starts: list[bytes], values: Floats, ends: list[bytes], rounded: int
) -> bytes: ...
