"""Worker processes that leave Ctrl-C to their parent and never outlive it."""

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import loky
import psutil
from loky.backend import get_context, reduction, resource_tracker

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
WAKE_S = 0.2
"""The longest that any wait may last: on Windows, Ctrl-C is noticed only between waits."""
T = TypeVar("T")


class Died(Exception):
    """A worker ended without answering: it crashed, or was killed."""


def all_cores() -> int:
    return int(loky.cpu_count())


class Worker:
    """A process that makes one call at a time.

    In a pool, one death fails every call, and does not tell which call caused it. The process is
    loky's, which unlike multiprocessing's needs no ``__main__`` guard.
    """

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        """Start the process and its first call, and wait for neither."""
        message = reduction.dumps((function, arguments))
        self.connection, theirs = multiprocessing.Pipe()
        self._process = get_context("loky").Process(
            target=_serve, args=(theirs, os.getpid()), daemon=True, env=_ONE_THREAD
        )
        with theirs, _deaf():
            self._process.start()
        self._first_call = threading.Thread(target=self._send, args=(message,), daemon=True)
        self._first_call.start()

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        self._send(reduction.dumps((function, arguments)))

    def _send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # a death is noticed by ``result``
            self.connection.send_bytes(message)

    def result(self) -> Any:
        """Return what the last call returned, or raise what it raised, or ``Died``."""
        try:
            value, error = pickle.loads(self.connection.recv_bytes())
        except (EOFError, OSError) as cause:
            raise Died from cause
        if error:
            raise error
        return value

    def stop(self) -> None:
        self._process.terminate()
        while self._process.is_alive():
            self._process.join(WAKE_S)
        self._first_call.join(WAKE_S)
        self.connection.close()


def answered(workers: Iterable[Worker], wait: bool = True) -> list[Worker]:
    """Return the workers that have a result, or are dead. There may be none, even after a wait."""
    by_connection: dict[Any, Worker] = {worker.connection: worker for worker in workers}
    ready = multiprocessing.connection.wait(list(by_connection), WAKE_S if wait else 0)
    return [by_connection[connection] for connection in ready]


def each_in_a_worker(
    function: Callable[[T], Any], jobs: Iterable[T], count: int
) -> Iterator[tuple[T, Any]]:
    """Yield each job with its result as it ends. It is a ``Died`` if two workers died of it."""
    waiting = [(job, False) for job in jobs][::-1]
    running: dict[Worker, tuple[T, bool]] = {}
    idle: list[Worker] = []
    try:
        while waiting or running:
            while waiting and len(running) < count:
                job, _ = attempt = waiting.pop()
                if idle:
                    idle[-1].call(function, job)
                running[idle.pop() if idle else Worker(function, job)] = attempt
            for worker in answered(running):
                job, is_retry = running[worker]
                try:
                    result = worker.result()
                    idle.append(worker)
                except Died as death:
                    result = death
                    worker.stop()
                del running[worker]
                if isinstance(result, Died) and not is_retry:
                    waiting.append((job, True))
                else:
                    yield job, result
    finally:
        for worker in [*idle, *running]:
            worker.stop()


@contextlib.contextmanager
def _deaf() -> Iterator[None]:
    """Hold back Ctrl-C. A new process inherits that, and so is not interrupted while it loads."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            from multiprocessing import resource_tracker as standard_tracker

            for tracker in (resource_tracker, standard_tracker):
                tracker.ensure_running()  # starting one lets Ctrl-C through again
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _serve(connection: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    multiprocessing.current_process().daemon = False  # so that it may have workers of its own
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send_bytes(reduction.dumps(_outcome(connection.recv_bytes())))


def _outcome(message: bytes) -> tuple[object, Exception | None]:
    try:
        function, arguments = pickle.loads(message)
        return function(*arguments), None
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return None, error


def _follow(pid: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WAKE_S)
    os._exit(1)
