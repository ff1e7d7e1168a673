"""Workers as ``concurrent.futures`` executors, and local processes as the usual kind."""

import contextlib
import logging
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor, Future
from multiprocessing import resource_tracker as standard_tracker
from typing import Any, NamedTuple, TypeVar

import loky
import psutil
from loky.backend import reduction, resource_tracker

from cpsched.epanet.folder import sweep_work_folders

LONGEST_WAIT_S = 0.2
"""No wait may last longer: on Windows, Ctrl-C is noticed only between waits."""
_SAFE_PATH = "PYTHONSAFEPATH"  # or Python would take a random.py in the working folder for its own
_WORKER_ENVIRONMENT = {
    _SAFE_PATH: "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take a large network for a leak, and restart
    "PYTHONFAULTHANDLER": os.environ.get("PYTHONFAULTHANDLER", ""),  # a crash is handled, not shown
}
T = TypeVar("T")

log = logging.getLogger(__name__)


class Backend(NamedTuple):
    """Where calls run.

    Attributes:
        new_executor: Returns an executor, which is given one call at a time. Its
            ``shutdown(cancel_futures=True)`` must not wait for that call.
        death: What a call raises when its worker has died.
        attempts: How often to submit a call that ends so, before giving it up.
        threads: For a cluster, returns how many calls it can run at once just now. That is 0
            while it has no workers, and once it is out of reach.
    """

    new_executor: Callable[[], Executor]
    death: type[Exception]
    attempts: int
    threads: Callable[[], int] | None = None


class LocalProcess(Executor):
    """An executor of one process, which ignores Ctrl-C and never outlives this one.

    It is loky's, which unlike the standard library's needs no ``__main__`` guard. Each process has
    an executor to itself, because a death in a shared one kills every process, fails every call,
    and does not tell which call caused it.
    """

    def __init__(self) -> None:
        """Start the process, and do not wait for it to load."""
        _start_trackers()
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=_set_up_worker, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
        )
        # Ctrl-C interrupts only the main thread, so another cannot leave a process half started.
        with futures.ThreadPoolExecutor(1) as thread:
            thread.submit(self._start).result()

    def _start(self) -> None:
        """Block Ctrl-C in this thread. The process inherits that, and so is safe while it loads."""
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        self._executor.submit(os.getpid)

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """Call ``function`` in the process, with ``args`` and ``kwargs`` as they are now."""
        # loky would pickle them later, in a thread, while this one may be filling their caches.
        call = bytes(reduction.dumps((function, args, kwargs)))
        return self._executor.submit(call_pickled, call)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the process, at once if ``cancel_futures``. With ``wait``, return when it is gone."""
        self._executor.shutdown(wait, kill_workers=cancel_futures)
        sweep_work_folders()  # a process that is killed removes nothing


LOCAL = Backend(LocalProcess, BrokenExecutor, attempts=2)
"""Processes on this machine. One death may be bad luck, so a call gets a second attempt."""


def all_cores() -> int:
    """Return how many cores this process may use, within any limit of its container."""
    return int(loky.cpu_count())


def call_pickled(call: bytes) -> Any:
    """Make a ``call`` that was pickled as a function, its arguments and its keyword arguments."""
    function, args, kwargs = pickle.loads(call)
    return function(*args, **kwargs)


def wait_for_any(calls: Iterable[Future[Any]]) -> None:
    """Wait until one of ``calls`` is done, or ``LONGEST_WAIT_S`` has passed."""
    futures.wait(calls, LONGEST_WAIT_S, futures.FIRST_COMPLETED)


def finished_calls(
    function: Callable[[T], Any], jobs: Iterable[T], count: int, backend: Backend = LOCAL
) -> Generator[tuple[T, Future[Any]], None, None]:
    """Call ``function`` on each of ``jobs``, and yield each job with its future as it ends.

    Up to ``count`` calls run at once, on ``backend``. A dead worker is replaced, and its job is
    tried again while it has attempts left. Closing the generator stops the workers.
    """
    waiting = deque((job, 1) for job in jobs)
    running: dict[Future[Any], tuple[Executor, T, int]] = {}
    idle: list[Executor] = []
    if backend.threads and not backend.threads():
        log.warning("The cluster has no workers. Waiting for one to join.")
    try:
        while waiting or running:
            while waiting and len(running) < count:
                if not idle:
                    idle.append(backend.new_executor())
                job, attempt = waiting.popleft()
                call = _submit_or_fail(idle[-1], function, job)
                running[call] = idle.pop(), job, attempt
            wait_for_any(running)
            for call in [call for call in running if call.done()]:
                executor, job, attempt = running.pop(call)
                died = not call.cancelled() and isinstance(call.exception(), backend.death)
                if died:
                    executor.shutdown(cancel_futures=True)
                else:
                    idle.append(executor)
                if died and attempt < backend.attempts:
                    waiting.appendleft((job, attempt + 1))
                else:
                    yield job, call
    finally:
        for executor in [*idle, *(executor for executor, _, _ in running.values())]:
            executor.shutdown(cancel_futures=True)


def each_in_a_worker(
    function: Callable[[T], Any], jobs: Iterable[T], count: int
) -> Iterator[tuple[T, Any]]:
    """Yield each of ``jobs`` with ``function(job)`` as it ends, from ``count`` local processes.

    What ``function`` raises is raised here, as is ``BrokenExecutor`` if a job kills two workers.
    """
    with contextlib.closing(finished_calls(function, jobs, count)) as calls:
        for job, call in calls:
            yield job, call.result()


def _submit_or_fail(executor: Executor, function: Callable[[T], Any], job: T) -> Future[Any]:
    """An executor whose worker died while idle refuses a call. Report that as any other death."""
    try:
        return executor.submit(function, job)
    except BrokenExecutor as error:
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


def _start_trackers() -> None:
    """Start the processes that clean up after workers, which take this one's environment."""
    was_unset = not os.environ.get(_SAFE_PATH)
    if was_unset:
        os.environ[_SAFE_PATH] = "1"
    try:
        resource_tracker.ensure_running()
        if sys.platform != "win32":
            standard_tracker.ensure_running()
    finally:
        if was_unset:
            os.environ.pop(_SAFE_PATH, None)


def _set_up_worker(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(pid: int) -> None:
    """loky's workers would wait for ever for a parent that was killed."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        if sys.platform == "win32":
            parent.wait()  # there, each look at a status lists every process on the machine
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(LONGEST_WAIT_S)
    os._exit(1)
