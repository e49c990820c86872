"""Writing files so that a kill at any moment leaves something to continue from."""

import contextlib
import errno
import io
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO

from mdrun.errors import RunError
from mdrun.formats.container import State
from mdrun.parallel import on_first_rank, world

_CHECKED_BYTES = 1 << 20  # at each end of a file; reading all of a long trajectory would take minutes


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "The disk or your quota is full: free some space" if full else "Mend this"
        raise RunError(
            f"cannot write {path}: {error.strerror}. {advice}, then run with --continue; "
            "any checkpoint is intact."
        ) from None


def sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have nothing to sync
            raise


def _fingerprint(file: IO[bytes], start: int, length: int) -> int:
    count = min(_CHECKED_BYTES, length - start)
    return zlib.crc32(os.pread(file.fileno(), count, start) + os.pread(file.fileno(), count, length - count))


def mismatch(path: Path, state: State) -> str | None:
    """Why a file does not begin with what a checkpoint says was written to it."""
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size < state["length"]:
                return f"{path} is shorter than when the checkpoint was written"
            if _fingerprint(file, state["checked_from"], state["length"]) != state["fingerprint"]:
                return f"{path} has been changed since the checkpoint was written"
    except OSError as error:
        return f"{path} cannot be read ({error.strerror})"
    return None


class GrowingFile:
    """A file that is appended to, and that a continued run cuts back to its checkpoint.

    All ranks call its methods, and the first one does the work.
    """

    checked_from = 0  # bytes before this may be rewritten

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file: IO[bytes] = io.BytesIO()

    @on_first_rank
    def create(self) -> None:
        with writing(self.path):
            self.file = self.path.open("w+b")

    @on_first_rank
    def write(self, data: bytes) -> None:
        with writing(self.path):
            self.file.write(data)

    @on_first_rank
    def write_at(self, parts: Mapping[int, bytes]) -> None:
        with writing(self.path):
            for offset, data in parts.items():
                self.file.seek(offset)
                self.file.write(data)
            self.file.seek(0, os.SEEK_END)

    @on_first_rank
    def flush(self) -> None:
        with writing(self.path):
            self.file.flush()

    def close(self) -> None:
        with contextlib.suppress(OSError):  # whatever was worth keeping has been flushed, or reported
            self.file.close()

    @on_first_rank
    def save(self) -> State:
        """A checkpoint may refer only to bytes that are on the disk."""
        self.flush()
        with writing(self.path):
            sync(self.file.fileno())
            length = self.file.tell()
            fingerprint = _fingerprint(self.file, self.checked_from, length)
        return {"length": length, "checked_from": self.checked_from, "fingerprint": fingerprint}

    @on_first_rank
    def load(self, state: State) -> None:
        with writing(self.path):
            self.file = self.path.open("r+b")
            self.file.seek(self.file.truncate(state["length"]))


class _Replacement(GrowingFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.partial = path.with_name(path.name + ".partial")

    @on_first_rank
    def create(self) -> None:
        with writing(self.path):
            self.file = self.partial.open("wb")

    @on_first_rank
    def take_over(self, keep_as: Path | None) -> None:
        self.flush()
        with writing(self.path):
            sync(self.file.fileno())
            self.file.close()
            if keep_as is not None and self.path.exists():
                self.path.replace(keep_as)
            self.partial.replace(self.path)
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                sync(folder)
            finally:
                os.close(folder)

    def close(self) -> None:
        super().close()
        if world().rank == 0:
            with contextlib.suppress(OSError):
                self.partial.unlink()


def replace(path: Path, contents: Iterable[bytes], keep_as: Path | None = None) -> None:
    """The new file takes the place of `path` once it is whole and on the disk."""
    with contextlib.closing(_Replacement(path)) as file:
        file.create()
        for data in contents:
            file.write(data)
        file.take_over(keep_as)
