"""Hands neighbourhoods to Dask workers, with the compiled model. What they do not deliver is solved here."""

from __future__ import annotations

import pickle
import threading
import uuid
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from flowsheet.diagnostics import Message
from flowsheet.studies.sweep.executors import Crew
from flowsheet.studies.sweep.filling import Filler, Neighbourhood, Outcome
from flowsheet.version import __version__

POLL_SECONDS = 0.25
# A result that was lost with its worker is made again, but only if there is another worker.
FETCH_SECONDS = 20
_thread = threading.local()


def fill_on_worker(parcel: bytes, key: str, version: str, work: bytes) -> bytes:
    """Each thread keeps its own model, since solving writes in it."""
    if version != __version__:
        raise RuntimeError(f"it has flowsheet {__version__}, not {version}")
    if getattr(_thread, "key", None) != key:
        _thread.filler, _thread.key = pickle.loads(zlib.decompress(parcel)), key
    return pickle.dumps([outcome for outcomes in _thread.filler.fill(pickle.loads(work)) for outcome in outcomes])


class Workers(Crew):
    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client, self.was_alone = client, False
        self._sent: dict[str, tuple[Any, Neighbourhood]] = {}
        self._returned: SimpleQueue[Any] = SimpleQueue()
        self._left: deque[Neighbourhood] = deque()

    def begin(self, filler: Filler) -> None:
        super().begin(filler)
        self._key, self._parcel = uuid.uuid4().hex, zlib.compress(pickle.dumps(filler), 1)
        self._parcel_task: Any = None

    def hand_over(self, work: Neighbourhood) -> Iterator[list[Outcome]]:
        try:
            # As a task, and not as scattered data, the model outlives the workers that hold it.
            self._parcel_task = self._parcel_task or self._client.submit(bytes, self._parcel, pure=False)
            arguments = self._parcel_task, self._key, __version__, pickle.dumps(work)
            future = self._client.submit(fill_on_worker, *arguments, pure=False)
            future.add_done_callback(self._returned.put)
            self._sent[future.key] = future, work
        except Exception as error:
            self._take_back(work, error)
        return self._collect(0)

    def rest(self) -> Iterator[list[Outcome]]:
        while self._sent or self._left:
            if self._left:
                yield from self._filler.fill(self._left.popleft())
                yield from self._collect(0)
            elif self._has_workers():
                yield from self._collect(POLL_SECONDS)
            else:
                future, work = self._sent.popitem()[1]
                with suppress(Exception):
                    future.cancel()
                self._left.append(work)
                self.was_alone = True

    def _collect(self, wait: float) -> Iterator[list[Outcome]]:
        try:
            while True:
                future, wait = self._returned.get(timeout=wait), 0
                if future.key in self._sent:
                    yield self._delivered(*self._sent.pop(future.key))
        except Empty:
            return

    def _delivered(self, future: Any, work: Neighbourhood) -> list[Outcome]:
        try:
            outcomes: list[Outcome] = pickle.loads(future.result(timeout=FETCH_SECONDS))
        except TimeoutError:
            self._left.append(work)
            return []
        except Exception as error:
            self._take_back(work, error)
            return []
        self.cases_by_workers += len({outcome.case for outcome in outcomes})
        return outcomes

    def _take_back(self, work: Neighbourhood, error: Exception) -> None:
        self._left.append(work)
        if not self.messages:
            cause = f"{type(error).__name__}: {(str(error).splitlines() or [''])[0]:.200}"
            hint = "the scheduler and its workers need this version of flowsheet"
            self.messages.append(
                Message(
                    f"some cases were solved here, as the cluster could not: {cause}", hint=hint, severity="warning"
                )
            )

    def _has_workers(self) -> bool:
        try:
            return self._client.status == "running" and bool(self._client.nthreads())
        except Exception:
            return False
