"""Do a job for each of many inputs on all cores, with progress on standard error."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TypeVar

from invsim.errors import whole
from invsim.progress import tracked

Job = TypeVar("Job")
Result = TypeVar("Result")

WORTH_PROCESSES = 60
"""Fewer SKUs than this are done before worker processes would have started."""


def worker_count(workers: int | None) -> int:
    import joblib

    return int(joblib.cpu_count()) if workers is None else whole("workers", workers, 1, 4096)


def map_jobs(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    workers: int | None,
    progress: str | None,
    many: int = WORTH_PROCESSES,
) -> list[Result]:
    """The results in order, from all cores if the jobs are `many`. `progress` labels the work."""
    import joblib

    count = worker_count(workers)
    if count == 1 or len(jobs) < many:
        return list(tracked(map(function, jobs), len(jobs), progress))
    pool = joblib.Parallel(count, return_as="generator")
    # Closing the results ends the workers at once if this process is interrupted.
    with closing(pool(joblib.delayed(function)(job) for job in jobs)) as results:
        return list(tracked(results, len(jobs), progress))
