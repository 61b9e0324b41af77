"""Do jobs of any kind in this process, on threads, in worker processes or on a Dask cluster."""

import functools
import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from types import ModuleType
from typing import TypeVar

from invsim.errors import InputError, whole

from .cluster import WorkersLost, on_cluster

Job = TypeVar("Job")
Result = TypeVar("Result")


def worker_count(workers: int | None) -> int:
    import joblib

    return int(joblib.cpu_count()) if workers is None else whole("workers", workers, 1, 4096)


@dataclass(frozen=True)
class Backend:
    """Where jobs run: on `workers` cores of this machine, or at a Dask `scheduler`'s address.

    `threads` suits work that releases the GIL. The code of `modules` travels with each job, for
    workers that cannot import them.
    """

    workers: int = 1
    scheduler: str | None = None
    threads: bool = False
    modules: Sequence[ModuleType] = ()

    def completed(
        self, work: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Generator[Result, None, None]:
        """Each job's result as it finishes, in any order. Closing this stops the workers."""
        import joblib

        count = min(self.workers, len(jobs))
        calls = (self._packed(work, job) for job in jobs)  # as they are needed, to save memory
        if self.scheduler is not None and jobs:
            yield from on_cluster(calls, self.scheduler)
        elif count <= 1:
            yield from map(work, jobs)
        elif self.threads:
            pool = joblib.Parallel(count, backend="threading", return_as="generator_unordered")
            yield from pool(joblib.delayed(work)(job) for job in jobs)
        else:
            pool = joblib.Parallel(count, return_as="generator_unordered", batch_size=1)
            try:
                yield from pool(joblib.delayed(_call)(call, os.getpid()) for call in calls)
            except BrokenProcessPool:
                raise WorkersLost("A worker process died, perhaps out of memory.") from None

    def _packed(self, work: Callable[[Job], Result], job: Job) -> bytes:
        import cloudpickle

        for module in self.modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(functools.partial(work, job)))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"A policy or plug-in cannot be sent to workers ({error}). Use one worker."
            ) from None
        finally:
            for module in self.modules:
                cloudpickle.unregister_pickle_by_value(module)


def _call(packed: bytes, parent: int) -> object:
    if os.getppid() == parent:
        _end_with(parent)
    return pickle.loads(packed)()


@functools.cache
def _end_with(parent: int) -> None:
    """End this worker once its parent is gone, as a killed parent cannot stop it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
