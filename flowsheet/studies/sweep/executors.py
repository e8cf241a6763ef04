"""Who fills the neighbourhoods: this process, or the workers of a Dask scheduler."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from numbers import Integral
from typing import Any

from flowsheet.diagnostics import Message, input_error
from flowsheet.studies.sweep.filling import Filler, Neighbourhood, Outcome

MAX_JOBS = 256


class Crew:
    """This process alone."""

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self.cases_by_workers = 0

    def begin(self, filler: Filler) -> None:
        """The model for all that is handed over from now on. It has solved nothing yet."""
        self._filler = filler

    def hand_over(self, work: Neighbourhood) -> Iterator[list[Outcome]]:
        """Gives whatever is done meanwhile, of this work or of earlier work."""
        return self._filler.fill(work)

    def rest(self) -> Iterator[list[Outcome]]:
        return iter(())


@contextmanager
def crew_for(jobs: Any, scheduler: Any) -> Iterator[Crew]:
    if jobs is not None and scheduler is not None:
        raise input_error("give a number of jobs or a scheduler, not both", hint="a scheduler uses all its workers")
    if not (jobs is None or (isinstance(jobs, Integral) and 1 <= int(jobs) <= MAX_JOBS)):
        raise input_error(f"'jobs' must be a whole number from 1 to {MAX_JOBS}, not {jobs!r:.40}")
    if not (scheduler is None or (isinstance(scheduler, str) and scheduler.strip())):
        raise input_error(f"'scheduler' must be an address such as tcp://127.0.0.1:8786, not {scheduler!r:.60}")
    if scheduler is None and jobs in (None, 1):
        yield Crew()
        return
    if find_spec("distributed") is None:
        raise input_error(
            "to solve on several processes, Dask must be installed", hint='in the checkout: pip install ".[cluster]"'
        )
    from flowsheet.studies.sweep.connections import connected, local_workers
    from flowsheet.studies.sweep.workers import Workers

    with connected(scheduler) if scheduler else local_workers(int(jobs or 1)) as client:
        crew = Workers(client)
        yield crew
        if scheduler and crew.was_alone and not crew.cases_by_workers:
            crew.messages.append(
                Message("the scheduler has no workers, so all cases were solved here", severity="warning")
            )
