"""Run pickled calls on a Dask cluster, and say what is awaited or what went wrong."""

import logging
import queue
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from invsim.errors import InputError, InvsimError
from invsim.progress import working

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10.0
_POLL_SECONDS = 0.5
_MOST_BYTES = 500_000_000  # of unfinished calls, which the scheduler holds in memory


class WorkersLost(InvsimError):
    """The workers failed, and not a job: the results so far are good."""


def on_cluster(calls: Iterable[bytes], address: str) -> Iterator[Any]:
    """What each call returns, as it finishes. Without workers it waits, and says so."""
    job, sizes = _checked_call(version("invsim")), dict["Future", int]()
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    with _connected(address) as client:

        def take() -> object:
            future = _next(client, finished, address)
            del sizes[future]
            return _result(client, future, address)

        # Submitted before any worker is there, as an adaptive cluster starts them on demand.
        for call in calls:
            while sum(sizes.values()) > _MOST_BYTES:
                yield take()
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UserWarning)  # that the call is large
                    future = client.submit(job, call, pure=False)
            except Exception:  # a connection that has closed fails in many ways
                _workers(client, address)
                raise
            sizes[future] = len(call)
            future.add_done_callback(finished.put)
        while sizes:
            yield take()


def check_scheduler(address: str) -> None:
    """Refuse a wrong address now, and not after the work that comes before the cluster's."""
    with _connected(address):
        pass


@contextmanager
def _connected(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install invsim with its extra: ".[dask]".'
        ) from None
    if not (isinstance(address, str) and address):
        raise InputError(f"scheduler must be an address, as in tcp://host:8786, not {address!r}.")
    with _quiet_logs():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address."
            ) from None
        with client:
            yield client


def _checked_call(ours: str) -> Callable[[bytes], object]:
    # A local function is pickled whole, so it also runs on a worker that lacks invsim.
    def invsim_job(packed: bytes) -> object:
        import pickle
        from importlib import metadata

        theirs = next((found.version for found in metadata.distributions(name="invsim")), "none")
        if theirs != ours:
            raise ImportError(f"its version of invsim is {theirs}; install {ours} there")
        return pickle.loads(packed)()

    return invsim_job


def _next(client: "Client", finished: "queue.SimpleQueue[Future]", address: str) -> "Future":
    def arrival() -> "Future | None":
        try:
            return finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None

    while (future := arrival()) is None:
        if not _workers(client, address):
            with working(f"Waiting for a worker; start one with: dask worker {address}"):
                while (future := arrival()) is None and not _workers(client, address):
                    pass
            if future is not None:
                break
    return future


def _workers(client: "Client", address: str) -> int:
    """How many workers the scheduler has. Raises if it is gone."""
    try:
        if client.status == "running" and client.scheduler is not None:
            return len(client.nthreads())
    except Exception:  # a connection that closes during the call fails in many ways
        pass
    raise WorkersLost(f"The Dask scheduler at {address} has stopped answering. Start it again.")


def _result(client: "Client", future: "Future", address: str) -> object:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        raise WorkersLost("A job keeps killing Dask workers, perhaps out of memory.") from None
    except Exception as error:  # whatever else ended the task on the cluster
        _workers(client, address)
        raise WorkersLost(f"A Dask worker failed: {type(error).__name__}: {error}.") from None


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
