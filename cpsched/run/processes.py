"""Worker processes that leave Ctrl-C to their parent and never outlive it."""

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import loky
import psutil

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def all_cores() -> int:
    return int(loky.cpu_count())


def start_pool(
    workers: int, initializer: Callable[..., None] | None = None, *arguments: object
) -> Executor:
    """Start workers with loky, which unlike multiprocessing needs no ``__main__`` guard."""
    # loky takes the memory that compiling needs for a leak. It replaces the worker, at no loss.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while some jobs")
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_begin, initargs=(os.getpid(), initializer, arguments), env=_ONE_THREAD
    )
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":  # workers inherit the mask, and so are deaf while they load
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        pool.submit(int)
    return pool


def stop_pool(pool: Any) -> None:
    pool.shutdown(wait=True, kill_workers=True)


def _begin(
    parent: int, initializer: Callable[..., None] | None, arguments: tuple[object, ...]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    if initializer:
        initializer(*arguments)


def _follow(pid: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    os._exit(1)
