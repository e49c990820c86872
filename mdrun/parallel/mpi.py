"""The world of an MPI job: the only module that uses mpi4py.

Sums are added in the order of the ranks, never by the library, whose order may change with the nodes that
a job is given. Every wait offers the core to others, so that a job with more ranks than cores still moves.
"""

import os
import pickle
import socket
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from mdrun.errors import MdrunError
from mdrun.parallel.ranks import Value, World

PATIENCE = 3.0  # seconds for which a rank that has failed waits to hear that the others have too
SMALL_SUM = 32768  # bytes from all ranks together; above this, each rank adds up only a part
FEW_RANKS = (
    8  # up to this many, each sends its number straight to the others, which is quicker than a collective
)
_FAILED, _NUMBER = 1, 2  # messages' tags


class MpiWorld(World):
    def __init__(self) -> None:
        self.comm = MPI.COMM_WORLD.Dup()  # so that a script's own messages stay apart
        self.rank, self.size = self.comm.rank, self.comm.size
        self.traffic: dict[str, int] = dict.fromkeys(["exchanges", "messages", "bytes", "collectives"], 0)
        self._number, self._numbers = np.empty(1), np.empty(self.size)
        others = [rank for rank in range(self.size) if rank != self.rank and self.size <= FEW_RANKS]
        self._swaps = [self.comm.Recv_init(self._numbers[k : k + 1], k, _NUMBER) for k in others]
        self._swaps += [self.comm.Send_init(self._number, k, _NUMBER) for k in others]
        host, cores = socket.gethostname(), os.sched_getaffinity(0) if sys.platform == "linux" else {0}
        beside = [theirs for name, theirs in self.gather((host, cores)) if name == host]
        self.on_node, self.on_cores = len(beside), sum(bool(cores & theirs) for theirs in beside)

    def wait(self, *requests: MPI.Request) -> None:
        start = time.perf_counter()
        while not MPI.Request.Testall(requests):
            os.sched_yield()
        self.waiting_seconds += time.perf_counter() - start

    def _meet(self, *requests: MPI.Request) -> None:
        self.traffic["collectives"] += 1
        self.wait(*requests)

    def numbers(self, value: float) -> list[float]:
        self._number[0] = self._numbers[self.rank] = value
        if self._swaps:
            MPI.Prequest.Startall(self._swaps)
            self._meet(*self._swaps)
        else:
            self._meet(self.comm.Iallgather(self._number, self._numbers))
        return self._numbers.tolist()

    def _join_bytes(self, own: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], list[int]]:
        counts = list(map(int, self.numbers(own.size)))
        joined = np.empty(sum(counts), np.uint8)
        self._meet(self.comm.Iallgatherv(own, (joined, counts)))
        return joined, counts

    def gather(self, value: Value) -> list[Value]:
        joined, counts = self._join_bytes(np.frombuffer(pickle.dumps(value), np.uint8))
        return [pickle.loads(part.data) for part in np.split(joined, np.cumsum(counts)[:-1])]

    def concatenate(self, rows: NDArray[Any]) -> NDArray[Any]:
        joined, _ = self._join_bytes(np.ascontiguousarray(rows).reshape(-1).view(np.uint8))
        return joined.view(rows.dtype).reshape(-1, *rows.shape[1:])

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        own = np.asarray(values, order="C")
        if self.size == 2 or own.nbytes * self.size <= SMALL_SUM:
            return self._stack(own).sum(axis=0)
        parts = np.zeros((self.size, -(-own.size // self.size)), own.dtype)
        parts.reshape(-1)[: own.size] = own.reshape(-1)
        return self._stack(self.trade(parts).sum(axis=0)).reshape(-1)[: own.size].reshape(own.shape)

    def _stack(self, own: NDArray[Any]) -> NDArray[Any]:
        stacked = np.empty((self.size, *own.shape), own.dtype)
        self._meet(self.comm.Iallgather(own, stacked))
        return stacked

    def trade(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Row k goes to rank k, and row k of the result comes from it."""
        received = np.empty_like(rows)
        self._meet(self.comm.Ialltoall(rows, received))
        return received

    def from_first(self, value: Value) -> Value:
        data = bytearray(b"" if self.rank or value is None else pickle.dumps(value))
        length = np.array([len(data)])
        self._meet(self.comm.Ibcast(length))
        if self.rank:
            data = bytearray(length[0])
        if data:
            self._meet(self.comm.Ibcast(data))
        return pickle.loads(data) if self.rank and data else value

    def deal(self, make: Callable[[int], Value]) -> Value:
        if self.rank:
            return self.comm.recv(source=0, tag=0)
        for rank in range(1, self.size):
            self.comm.send(make(rank), rank)
        return make(0)

    def route(self, counts: Sequence[int], item_bytes: int) -> "Route":
        return Route(self, np.array(counts), item_bytes)

    def fail(self, error: BaseException) -> None:
        notes = [self.comm.Isend(b"", rank, _FAILED) for rank in range(self.size)]
        heard = [self.comm.Irecv(bytearray(), rank, _FAILED) for rank in range(self.size)]
        deadline = time.monotonic() + PATIENCE
        while not MPI.Request.Testall(notes + heard):
            time.sleep(0.002)
            if time.monotonic() > deadline:
                if any(request.Test() for request in heard[: self.rank]):
                    time.sleep(PATIENCE)  # a lower rank has failed too, and is about to say why
                self._abort(error)

    def abandon(self, error: BaseException) -> NoReturn:
        """For the kernels, which cannot raise in the middle of an exchange."""
        self.fail(error)
        time.sleep(PATIENCE if self.rank else 0)
        self._abort(error)

    def _abort(self, error: BaseException) -> NoReturn:
        if isinstance(error, MemoryError):
            message, status = "out of memory. Ask for more, then use --continue.", 3
        elif isinstance(error, MdrunError):
            message, status = str(error), error.exit_status
        else:
            message, status = "".join(traceback.format_exception(error)), 1
        print(f"error: on rank {self.rank} ({socket.gethostname()}): {message}", file=sys.stderr, flush=True)
        time.sleep(0.2)  # for the launcher to pass it on
        self.comm.Abort(status)


class Route:
    """Buffers for items that go to other ranks, `counts` to each in turn, and for those that come from them."""

    def __init__(self, ranks: MpiWorld, counts: NDArray[np.intc], item_bytes: int) -> None:
        self._requests: dict[tuple[int, bool], list[MPI.Prequest]] = {}
        self._own: dict[tuple[int, bool], list[NDArray[np.uint8]]] = {}
        self._ranks, self._sent, self._received = ranks, counts, ranks.trade(counts)
        self.arriving = int(self._received.sum())
        self.outgoing = np.empty(int(counts.sum()) * item_bytes, np.uint8)
        self.incoming = np.empty(self.arriving * item_bytes, np.uint8)
        self._others = [int(count) for rank, count in enumerate(counts) if count and rank != ranks.rank]

    def carry(self, item_bytes: int, back: bool) -> None:
        """The items may be smaller than those that the buffers were made for."""
        if (item_bytes, back) not in self._requests:
            self._prepare(item_bytes, back)
        requests = self._requests[item_bytes, back]
        MPI.Prequest.Startall(requests)
        target, source = self._own[item_bytes, back]  # periodic images within this domain
        target[:] = source
        traffic = self._ranks.traffic
        traffic["exchanges"] += 1
        traffic["messages"] += len(self._others)
        traffic["bytes"] += sum(self._others) * item_bytes
        self._ranks.wait(*requests)

    def _prepare(self, item_bytes: int, back: bool) -> None:
        ends = [(self.incoming, self._received), (self.outgoing, self._sent)][:: -1 if back else 1]
        requests = self._requests[item_bytes, back] = []
        comm, own = self._ranks.comm, []
        for start, (buffer, counts) in zip((comm.Recv_init, comm.Send_init), ends, strict=True):
            stops = np.cumsum(counts, dtype=np.int64) * item_bytes
            for rank in sorted({self._ranks.rank, *np.flatnonzero(counts).tolist()}):
                part = buffer[stops[rank] - int(counts[rank]) * item_bytes : stops[rank]]
                if rank == self._ranks.rank:
                    own.append(part)
                else:
                    requests.append(start(part, rank, 0))
        self._own[item_bytes, back] = own

    def __del__(self) -> None:
        for requests in [] if MPI.Is_finalized() else self._requests.values():
            for request in requests:
                request.Free()
