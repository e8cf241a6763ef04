"""Where a sweep's neighbourhoods are solved: in this process, or on the workers of a Dask scheduler."""

from __future__ import annotations

import pickle
import threading
import uuid
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from numbers import Integral
from queue import Empty, SimpleQueue
from typing import Any

from flowsheet.diagnostics import Message, input_error
from flowsheet.studies.sweep.neighbourhood import CaseResult, Neighbourhood, NeighbourhoodSolver
from flowsheet.version import __version__

MAX_JOBS = 256
POLL_SECONDS = 0.25
# A result that was lost with its worker is made again, but only if there is another worker.
FETCH_SECONDS = 20
_thread = threading.local()


class Executor:
    """Solves each neighbourhood in this process, as soon as it is submitted."""

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self.cases_by_workers = 0

    def begin(self, solver: NeighbourhoodSolver) -> None:
        """Sets the solver for all the work that is submitted from now on."""
        self._solver = solver

    def submit(self, work: Neighbourhood) -> Iterator[list[CaseResult]]:
        """Yields the results that are ready meanwhile, of this work or of earlier work."""
        return self._solver.solve(work)

    def finish(self) -> Iterator[list[CaseResult]]:
        """Waits for the work that is still out, and yields its results."""
        return iter(())


def solve_on_worker(packed_solver: bytes, key: str, version: str, work: bytes) -> bytes:
    """Each thread keeps its own model, since solving writes in it."""
    if version != __version__:
        raise RuntimeError(f"it has flowsheet {__version__}, not {version}")
    if getattr(_thread, "key", None) != key:
        _thread.solver, _thread.key = pickle.loads(zlib.decompress(packed_solver)), key
    return pickle.dumps([result for results in _thread.solver.solve(pickle.loads(work)) for result in results])


class DaskExecutor(Executor):
    """Sends neighbourhoods to the workers, with the compiled model. Any that they do not return is solved here."""

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client, self.was_alone = client, False
        self._sent: dict[str, tuple[Any, Neighbourhood]] = {}
        self._returned: SimpleQueue[Any] = SimpleQueue()
        self._left: deque[Neighbourhood] = deque()

    def begin(self, solver: NeighbourhoodSolver) -> None:
        super().begin(solver)
        import cloudpickle

        try:
            # Unlike pickle, it can send a model whose Python function is a lambda, or was defined in a notebook.
            packed = cloudpickle.dumps(solver)
        except Exception as error:
            hint = "run the sweep without jobs, or let the function make what it needs when it is called"
            raise input_error(f"the model's Python functions cannot be sent to workers: {error}", hint=hint) from None
        self._key, self._packed_solver = uuid.uuid4().hex, zlib.compress(packed, 1)
        self._solver_task: Any = None

    def submit(self, work: Neighbourhood) -> Iterator[list[CaseResult]]:
        try:
            # As a task, and not as scattered data, the model outlives the workers that hold it.
            self._solver_task = self._solver_task or self._client.submit(bytes, self._packed_solver, pure=False)
            arguments = self._solver_task, self._key, __version__, pickle.dumps(work)
            future = self._client.submit(solve_on_worker, *arguments, pure=False)
            future.add_done_callback(self._returned.put)
            self._sent[future.key] = future, work
        except Exception as error:
            self._take_back(work, error)
        return self._collect(0)

    def finish(self) -> Iterator[list[CaseResult]]:
        while self._sent or self._left:
            if self._left:
                yield from self._solver.solve(self._left.popleft())
                yield from self._collect(0)
            elif self._has_workers():
                yield from self._collect(POLL_SECONDS)
            else:
                future, work = self._sent.popitem()[1]
                with suppress(Exception):
                    future.cancel()
                self._left.append(work)
                self.was_alone = True

    def _collect(self, wait: float) -> Iterator[list[CaseResult]]:
        try:
            while True:
                future, wait = self._returned.get(timeout=wait), 0
                if future.key in self._sent:
                    yield self._delivered(*self._sent.pop(future.key))
        except Empty:
            return

    def _delivered(self, future: Any, work: Neighbourhood) -> list[CaseResult]:
        try:
            results: list[CaseResult] = pickle.loads(future.result(timeout=FETCH_SECONDS))
        except TimeoutError:
            self._left.append(work)
            return []
        except Exception as error:
            self._take_back(work, error)
            return []
        self.cases_by_workers += len({result.case for result in results})
        return results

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


@contextmanager
def executor_for(jobs: Any, scheduler: Any) -> Iterator[Executor]:
    """The executor for the user's `jobs` or `scheduler`, either of which may be None."""
    if jobs is not None and scheduler is not None:
        raise input_error("give a number of jobs or a scheduler, not both", hint="a scheduler uses all its workers")
    if not (jobs is None or (isinstance(jobs, Integral) and 1 <= int(jobs) <= MAX_JOBS)):
        raise input_error(f"'jobs' must be a whole number from 1 to {MAX_JOBS}, not {jobs!r:.40}")
    if not (scheduler is None or (isinstance(scheduler, str) and scheduler.strip())):
        raise input_error(f"'scheduler' must be an address such as tcp://127.0.0.1:8786, not {scheduler!r:.60}")
    if scheduler is None and jobs in (None, 1):
        yield Executor()
        return
    if find_spec("distributed") is None:
        raise input_error(
            "to solve on several processes, Dask must be installed", hint='in the checkout: pip install ".[cluster]"'
        )
    from flowsheet.studies.sweep.dask_cluster import connected, local_workers

    with connected(scheduler) if scheduler else local_workers(int(jobs or 1)) as client:
        executor = DaskExecutor(client)
        yield executor
        if scheduler and executor.was_alone and not executor.cases_by_workers:
            executor.messages.append(
                Message("the scheduler has no workers, so all cases were solved here", severity="warning")
            )
