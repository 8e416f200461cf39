"""Where a study's fits run: on Dask's workers, or else one after another in this process."""

import logging
import os
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from importlib.util import find_spec
from typing import TYPE_CHECKING

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.study.trial import StudyTrial, TrialRecord

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
_INSTALL = "in the project's folder, run pip install '.[cluster]'"
_GO_ON = "Finished fits are saved, and running the same command again goes on from them."
# An exception is the cluster's doing, and not the fit's.
Finished = tuple[StudyTrial, TrialRecord | Exception]


def run_trials(
    trials: list[StudyTrial], scheduler: str | None, workers: int | None
) -> Generator[Finished, None, None]:
    """Each trial with its record, as it finishes. The earlier ones start first."""
    count = min(workers or os.cpu_count() or 1, len(trials))
    if scheduler and workers:
        raise InputError(
            f"{option('workers')} is for a local run. A {option('scheduler')} has its own workers."
        )
    if not find_spec("distributed") and trials:
        if scheduler:
            raise InputError(f"{option('scheduler')} needs Dask: {_INSTALL}")
        if count > 1:
            warnings.warn(f"This uses one core. To use them all: {_INSTALL}", stacklevel=2)
        count = 1
    if not trials or (count == 1 and not scheduler):
        yield from ((trial, trial.run()) for trial in trials)
        return
    with ExitStack() as stack:
        from distributed.client import ClosedClientError

        try:
            yield from _on_workers(_connect(scheduler, count, stack), trials)
        except (CancelledError, ClosedClientError, OSError):
            raise InputError(
                f"The Dask scheduler stopped, or can no longer be reached. {_GO_ON}"
            ) from None


def _connect(scheduler: str | None, count: int, stack: ExitStack) -> "Client":
    from distributed import Client, LocalCluster

    if scheduler is None:
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=0,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",  # left out, its health page would face the network
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(Client(stack.enter_context(cluster)))
    try:
        # As Dask's default, a bad address would stay set, and break the saving of later fits.
        client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    # Its account of a lost scheduler is a traceback, and ours is below.
    logger = logging.getLogger("distributed.client")
    stack.callback(logger.setLevel, logger.level)
    logger.setLevel(logging.CRITICAL)
    stack.callback(client.close)
    for where, run in (("scheduler", client.run_on_scheduler), ("workers", client.run)):
        try:
            run(lambda: __import__("bayesgrowth").__name__)  # a lambda travels without its module
        except ImportError:
            raise InputError(
                f"bayesgrowth is not installed on the Dask {where}. Install this version on the "
                f"scheduler and every worker, and start them again. {_GO_ON}"
            ) from None
    if not client.nthreads():
        warnings.warn("The scheduler has no workers yet. Waiting for them.", stacklevel=2)
    return client


def _on_workers(client: "Client", trials: list[StudyTrial]) -> Iterator[Finished]:
    """Dask gives a lost worker's trials to another."""
    from distributed import as_completed

    waiting = {
        client.submit(StudyTrial.run, trial, key=f"fit-{trial.key}", priority=-place): trial
        for place, trial in enumerate(trials)
    }
    for future in as_completed(waiting, loop=client.loop):
        trial = waiting.pop(future)
        try:
            yield trial, future.result()
        except (CancelledError, OSError):
            raise
        except Exception as error:
            yield trial, error
        future.release()
