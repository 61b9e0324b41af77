"""Where jobs run: this process, threads, worker processes or a Dask cluster."""

import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool

from invsim.analytics.parallel import worker_count
from invsim.engines.batch import WORTH_COMPILING
from invsim.errors import InputError, InvsimError
from invsim.scenarios.jobs import Job, Outcome, run_job
from invsim.scenarios.user_code import user_modules

_RESUME = "With an output folder, running again resumes from the finished cases."


def outcomes(jobs: Sequence[Job], workers: int | None, scheduler: str | None) -> Iterator[Outcome]:
    """Each job's outcome as it finishes, in any order."""
    import joblib

    count = min(worker_count(workers), len(jobs))
    if scheduler is not None:
        yield from _on_dask(jobs, scheduler)
    elif count <= 1 or (workers is None and _periods(jobs) < 3 * WORTH_COMPILING):
        yield from map(run_job, jobs)
    elif all(job.compiled for job in jobs):
        # The compiled loop releases the GIL, so threads share one compilation.
        pool = joblib.Parallel(count, backend="threading", return_as="generator_unordered")
        yield from pool(joblib.delayed(run_job)(job) for job in jobs)
    else:
        pool = joblib.Parallel(count, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(joblib.delayed(_run_packed)(packed) for packed in _packed(jobs))
        except BrokenProcessPool:
            raise InvsimError(f"A worker process died, perhaps out of memory. {_RESUME}") from None


def _periods(jobs: Sequence[Job]) -> int:
    return sum(
        len(job.policies)
        * job.scenario.replications
        * (job.scenario.periods or job.system.demand.length or 0)
        for job in jobs
    )


def _packed(jobs: Sequence[Job]) -> list[bytes]:
    """Jobs with the user's policy code inside, so that a worker needs only invsim."""
    import cloudpickle

    modules = user_modules({type(job.system.policy) for job in jobs})
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [cloudpickle.dumps(job) for job in jobs]
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"A policy cannot be sent to workers ({error}). Use one worker.") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _run_packed(packed: bytes) -> Outcome:
    return run_job(pickle.loads(packed))


def _on_dask(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install invsim with its extra: ".[dask]".'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from None
    with client:
        for future in as_completed(
            client.map(_run_packed, _packed(jobs), pure=False), loop=client.loop
        ):
            try:
                outcome = future.result()
            except Exception as error:  # whatever ended the task on the cluster
                raise InvsimError(
                    f"The cluster failed ({type(error).__name__}: {error}). Its workers need "
                    f"this version of invsim. {_RESUME}"
                ) from None
            yield outcome
