"""Requests to stop early: signals, and a limit on wall time."""

import contextlib
import re
import signal
import threading
import time
from collections.abc import Iterator

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
_SECONDS = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "m": 60,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
    "d": 86400,
    "day": 86400,
}


def wall_seconds(text: str) -> float | None:
    """'90 s', '15 min' or '2 h'; or, as Slurm has them, MM:SS, HH:MM:SS, D-HH, D-HH:MM and D-HH:MM:SS."""
    text = text.strip().lower()
    if found := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?)\s*([a-z]+)", text):
        unit = found[2].removesuffix("s") if len(found[2]) > 2 else found[2]
        return float(found[1]) * _SECONDS[unit] if unit in _SECONDS else None
    if not (
        found := re.fullmatch(r"(?:([0-9]{1,6})-)?([0-9]{1,6}(?::[0-9]{1,2}){0,2}(?:\.[0-9]{1,6})?)", text)
    ):
        return None
    parts = [float(part) for part in found[2].split(":")]
    if not found[1] and len(parts) == 1:
        return None
    weights = [3600, 60, 1] if found[1] else [3600, 60, 1][-len(parts) :]
    return int(found[1] or 0) * 86400 + sum(
        part * weight for part, weight in zip(parts, weights, strict=False)
    )


class StopRequest:
    def __init__(self, max_seconds: float | None = None) -> None:
        self.deadline = None if max_seconds is None else time.monotonic() + max_seconds
        self.received: signal.Signals | None = None

    def reason(self) -> str | None:
        if self.received is not None:
            return self.received.name
        return "the time limit" if self.deadline is not None and time.monotonic() >= self.deadline else None

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Only the main thread can take signals."""

        def note(number: int, _frame: object) -> None:
            self.received = signal.Signals(number)

        wanted = SIGNALS if threading.current_thread() is threading.main_thread() else ()
        earlier = {number: signal.signal(number, note) for number in wanted}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
