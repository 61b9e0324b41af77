"""Do a job for each of many inputs on all cores, with a progress bar on standard error."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from invsim.errors import whole

Job = TypeVar("Job")
Result = TypeVar("Result")

_WORTH_PROCESSES = 60
"""Fewer SKUs than this are done before worker processes would have started."""


def worker_count(workers: int | None) -> int:
    import joblib

    return int(joblib.cpu_count()) if workers is None else whole("workers", workers, 1, 4096)


def map_jobs(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    workers: int | None,
    progress: str | None,
) -> list[Result]:
    """The results in order. `progress` labels the bar; None shows none."""
    import joblib

    count = worker_count(workers)
    results: Iterable[Result] = map(function, jobs)
    if count > 1 and len(jobs) >= _WORTH_PROCESSES:
        pool = joblib.Parallel(count, return_as="generator")
        results = pool(joblib.delayed(function)(job) for job in jobs)
    return list(tracked(results, len(jobs), progress))


def tracked(results: Iterable[Result], total: int, progress: str | None) -> Iterable[Result]:
    from rich.console import Console
    from rich.progress import track

    if progress is None or total < 2:
        return results
    return track(results, progress, total, console=Console(stderr=True))
