"""Ctrl-C and SIGTERM for supervisors, which act on them only while waiting, never half-way through a step."""

import signal
import time
from collections.abc import Callable
from types import FrameType

_received: list[int] = []


class StopRequested(BaseException):
    """Raised by `pause` once a signal has asked this process to stop."""


def on_stop_signals(handler: Callable[[int, FrameType | None], object]) -> None:
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup keeps its meaning
        signal.signal(signal.SIGHUP, handler)


def stop_at_next_pause() -> None:
    """From now on, a signal to stop takes effect in `pause`."""
    on_stop_signals(lambda number, _: _received.append(number))


def pause(seconds: float = 0.05) -> None:
    time.sleep(seconds)
    if _received:
        raise StopRequested
