"""Do a job for each of many inputs, in chunks that are kept as they finish."""

import functools
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from invsim.progress import working

from .backends import Backend, worker_count
from .cluster import WorkersLost
from .kept import WorkFolder

Job = TypeVar("Job")
Result = TypeVar("Result")

WORTH_PROCESSES = 60
"""Fewer SKUs than this are done before worker processes would have started."""

QUICK_JOBS = 5000
"""The same, for work of a millisecond or two on each SKU."""

_CHUNKS_PER_START = 20  # a chunk takes about this share of the time to start a worker
_MOST_CHUNKS = 2000


@dataclass(frozen=True)
class Runner:
    """Works on `workers` cores (None for all) or at a Dask `scheduler`, and resumes from `folder`.

    None of the three changes a result.
    """

    workers: int | None = 1
    scheduler: str | None = None
    folder: WorkFolder | None = None

    def map(
        self,
        work: Callable[[Job], Result],
        jobs: Sequence[Job],
        label: str | None,
        many: int = WORTH_PROCESSES,
    ) -> list[Result]:
        """The results in order. Processes start if the jobs are `many`; `label` shows progress."""
        # The chunks do not depend on the workers, so that a job can resume with others.
        size = max(1, many // _CHUNKS_PER_START, len(jobs) // _MOST_CHUNKS)
        chunks = {start: jobs[start : start + size] for start in range(0, len(jobs), size)}
        folder, done = self.folder, dict[int, list[Result]]()
        with working(label, len(jobs)) as task:
            for start, chunk in chunks.items():
                if folder and (results := folder.get((work, chunk))):
                    done[start] = results
                    task.advance(len(chunk))
            left = [(start, chunk) for start, chunk in chunks.items() if start not in done]
            workers = worker_count(self.workers)
            backend = Backend(workers if len(jobs) - task.done >= many else 1, self.scheduler)
            try:
                with closing(backend.completed(functools.partial(_chunk, work), left)) as finished:
                    for start, results in finished:
                        done[start] = results
                        if folder:
                            folder.put((work, chunks[start]), results)
                        task.advance(len(results))
            except WorkersLost as error:
                hint = " Running it again resumes from the finished SKUs." if folder else ""
                raise WorkersLost(f"{error}{hint}") from None
        return [result for start in chunks for result in done[start]]


def many_for(sample: int, skus: int) -> int:
    """`many` for a sample: it starts processes just where all of the SKUs will need them next."""
    return QUICK_JOBS * sample // skus


def _chunk(
    work: Callable[[Job], Result], chunk: tuple[int, Sequence[Job]]
) -> tuple[int, list[Result]]:
    return chunk[0], [work(job) for job in chunk[1]]
