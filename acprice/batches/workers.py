"""Runs jobs in child processes, here or on a Dask cluster.

The solvers are not thread-safe and may crash, so every job runs in a process that does nothing else. A child
reads its jobs from a pipe and ends when the pipe closes, so it cannot outlive even a parent that is killed.
"""

import contextlib
import importlib
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any, TypeVar

import cloudpickle

from acprice.errors import InputError
from acprice.failures import PricingWarning, describe

log = logging.getLogger(__name__)

Key = TypeVar("Key", bound=Hashable)
Job = Callable[[], Any]  # cloudpickle sends it, so a function from a notebook or a script can go too

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_COMPILED_LIBRARIES = ("numpy", "scipy.linalg")  # loaded before a child has a second thread


@dataclass(frozen=True)
class Failure:
    reason: str


def run_jobs(
    jobs: Iterable[tuple[Key, Job]], workers: int | None = None, scheduler: str | None = None
) -> Generator[tuple[Key, Any], None, None]:
    """Each job's key with its value or a Failure, as they finish. Closing the generator stops the rest."""
    if scheduler is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return _run_here(jobs, workers or cores or 1)
    if workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    return _run_on_dask(jobs, scheduler)


def _packed(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise InputError(
            f"a rule cannot be sent to a worker: {error}. Have the function open such things itself"
        ) from None


def _search_path() -> str:
    """Ours. A notebook finds modules in its working folder, and there they must not hide a library."""
    return os.pathsep.join([*filter(None, sys.path), *[str(Path.cwd())] * ("" in sys.path)])


class _Child:
    """A process that starts with its first job, and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._closed = threading.Lock(), False

    def run(self, job: bytes) -> Any:
        with self._lock:
            if self._closed:
                return Failure("stopped")
            process = self._process = self._process or subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_THREAD | os.environ | {"PYTHONPATH": _search_path()},
            )
        assert process.stdin and process.stdout
        try:
            _send(job, process.stdin)
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.release()
            return Failure(f"its process ended with status {process.returncode}")

    def stop(self) -> None:
        """From any thread: end the job that is running, and take no other."""
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()

    def release(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with contextlib.suppress(OSError), process:  # closes the pipes and waits
                process.kill()


def _run_here(jobs: Iterable[tuple[Key, Job]], workers: int) -> Generator[tuple[Key, Any], None, None]:
    children, waiting = [_Child() for _ in range(workers)], iter(jobs)
    idle = [*children]
    running: dict[Future[Any], tuple[Key, _Child]] = {}
    threads = ThreadPoolExecutor(workers)
    try:
        while True:
            for key, job in islice(waiting, len(idle)):
                child = idle.pop()
                running[threads.submit(child.run, _packed(job))] = key, child
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, child = running.pop(future)
                idle.append(child)
                yield key, future.result()
    finally:
        for child in children:
            child.stop()
        threads.shutdown()
        for child in children:
            child.release()


def _run_on_dask(jobs: Iterable[tuple[Key, Job]], scheduler: str) -> Generator[tuple[Key, Any], None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask: install acprice with its dask extra") from None
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers there: {error}") from None
    with client:
        if not client.nthreads():
            log.warning("The cluster has no workers yet; waiting for one")
        # As bytes, so that Dask does not search a case for tasks of its own.
        keys = {client.submit(_run_alone, _packed(job), pure=False): key for key, job in jobs}
        for future in as_completed(keys, loop=client.loop):
            try:
                value = future.result()
            except Exception as error:
                value = Failure(f"the cluster lost it: {type(error).__name__}: {error}")
            yield keys.pop(future), value
            future.release()


def _run_alone(job: bytes) -> Any:
    child = _Child()
    try:
        return child.run(job)
    finally:
        child.release()


def _send(value: Any, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe)
    pipe.flush()


def serve() -> None:
    """The child's whole life."""
    # Ctrl-C reaches the whole process group, and would make a solver pass off its best so far as finished.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", PricingWarning)  # results carry their failures
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints stays out of the answers
    # On Windows, loading a compiled library waits for any thread that is reading standard input. So the jobs
    # move to a descriptor of their own, and libraries find the null device in its place.
    orders = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    for library in _COMPILED_LIBRARIES:
        importlib.import_module(library)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(orders))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            try:
                value = pickle.loads(jobs.get())()
            except Exception as error:
                value = Failure(describe(error))
            _send(value, answers)
    finally:
        os._exit(1)  # an orderly exit would wait for the listener's hold on its pipe
