"""Watches a long piece of work from a thread: shows its progress on a terminal, and sees that Ctrl-C ends it."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from flowsheet.cli.process import report_interruption

# In seconds. Python answers Ctrl-C only between calls, and one factorisation may take minutes, so it gets some grace.
QUIET, INTERVAL, GRACE = 1.0, 0.2, 0.5
_STOP = b"\0"


@contextmanager
def watched(progress: object, *, is_shown: bool) -> Iterator[None]:
    """Shows `progress` while the work runs.

    The process may be ended at any moment, so the work must not save results.
    """
    line = _Line(is_shown and sys.stderr.isatty())
    receiver, sender = socket.socketpair()
    with receiver, sender, _signals_to(sender):
        watcher = threading.Thread(target=_watch, args=(progress, line, receiver), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            sender.send(_STOP)
            watcher.join()


@contextmanager
def _signals_to(sender: socket.socket) -> Iterator[None]:
    """Sends notice of signals to the watching thread, unless a program that calls the command handles Ctrl-C itself."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    sender.setblocking(False)
    earlier = signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier)


class _Line:
    """Redrawn with carriage returns and spaces alone, which any terminal knows."""

    def __init__(self, is_shown: bool) -> None:
        self._is_shown, self._width = is_shown, 0

    def show(self, text: str) -> None:
        if self._is_shown and (text or self._width):
            with suppress(OSError):
                text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
                sys.stderr.write(f"\r{text:<{self._width}}" + ("" if text else "\r"))
                sys.stderr.flush()
            self._width = len(text)


def _watch(progress: object, line: _Line, receiver: socket.socket) -> None:
    start, deadline = time.monotonic(), float("inf")
    receiver.settimeout(INTERVAL)
    while (now := time.monotonic()) < deadline:
        if now - start >= QUIET:
            line.show(f"{progress} ({now - start:.0f} s)")
        try:
            news = receiver.recv(64)
        except TimeoutError:
            continue
        except OSError:  # A second Ctrl-C has closed it.
            news = _STOP
        if not news or _STOP in news:
            return line.show("")
        if signal.SIGINT in news:
            deadline = min(deadline, time.monotonic() + GRACE)
    line.show("")
    os._exit(report_interruption())
