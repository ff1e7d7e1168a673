"""A Dask cluster as a backend. Its machines may run another system, and share no files."""

import contextlib
import functools
import hashlib
import importlib.metadata
import io
import itertools
import math
import pickle
import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from cpsched.errors import InputError, argument, some_of
from cpsched.execution.processes import Backend, call_pickled
from cpsched.version import __version__

_CONNECT_S = 15
_RECOUNT_S = 1.0
_PROBE = "cpsched.version:__version__"
_PACKAGE = Path(__file__).parent.parent
T = TypeVar("T")


@contextlib.contextmanager
def dask_backend(address: str) -> Iterator[Backend]:
    """Connect to the Dask scheduler at ``address``. Leaving the context cancels what still runs."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            f'{argument("scheduler")} needs Dask. Install cpsched with its "cluster" extra.'
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{argument('scheduler')}: no Dask scheduler answers at {address}: {error}"
        ) from error
    with client:
        _require_installed(client)
        executor = PortableExecutor(client.get_executor(pure=False))
        # Dask itself reruns the calls of a lost worker, several times, before it reports a death.
        yield Backend(lambda: executor, distributed.KilledWorker, 1, _ThreadCount(client))


def _require_installed(client: Any) -> None:
    """Without cpsched, the scheduler or a worker could not even read a call, to refuse it."""
    try:
        client.run_on_scheduler(pkgutil.resolve_name, _PROBE)
    except ImportError:
        lacking = ["the scheduler"]
    else:
        answers = client.run(pkgutil.resolve_name, _PROBE, on_error="return")
        lacking = [name for name, answer in answers.items() if isinstance(answer, ImportError)]
    if lacking:
        raise InputError(
            f"{argument('scheduler')}: cpsched is not installed for {some_of(lacking)}. "
            "Install the same code on every machine, and start Dask from that environment."
        )


class _ThreadCount:
    """Counts the threads of the workers of ``client``, and asks its scheduler only now and then."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._counted_at = -math.inf

    def __call__(self) -> int:
        if self._client.status != "running":
            return 0
        if time.monotonic() > self._counted_at + _RECOUNT_S:
            try:
                self._threads = sum(self._client.nthreads(callback_timeout=_CONNECT_S).values())
            except (OSError, RuntimeError):
                self._threads = 0
            self._counted_at = time.monotonic()
        return self._threads


class PortableExecutor(Executor):
    """Sends calls through ``dask_executor`` in order, in a form that any system can read."""

    def __init__(self, dask_executor: Any) -> None:
        self._executor = dask_executor
        self._order = itertools.count()

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """Call ``function`` remotely. Paths in ``args`` and ``kwargs`` become pure paths."""
        call = io.BytesIO()  # as bytes, it is also safe from Dask's search for tasks in tuples
        _PortablePickler(call).dump((function, args, kwargs))
        return self._executor.submit(
            _call_if_same_version, call.getvalue(), build_name(), priority=-next(self._order)
        )


class _PortablePickler(pickle.Pickler):
    """Linux cannot make a ``WindowsPath``, nor Windows a ``PosixPath``. Only names matter."""

    def reducer_override(self, value: object) -> Any:
        return (PurePosixPath, (value.as_posix(),)) if isinstance(value, Path) else NotImplemented


def code_digest(package: Path) -> str:
    """Digest the Python files in the folder ``package``, whatever their line endings."""
    sources = {
        path.relative_to(package).as_posix(): path.read_bytes().splitlines()
        for path in package.rglob("*.py")
        if path.stem.isidentifier()  # not an editor's or a file manager's copy
    }
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]


@functools.cache
def build_name() -> str:
    """Name what decides this process's answers. A number alone misses an edit or another commit."""
    solvers = [f"{name} {importlib.metadata.version(name)}" for name in ("epanet-plus", "ortools")]
    return f"{__version__} (code {code_digest(_PACKAGE)}, {', '.join(solvers)})"


def _call_if_same_version(call: bytes, version: str) -> Any:
    """Runs in a worker. Keep the name and arguments, so that one of any release can refuse."""
    if version != build_name():
        raise InputError(
            "Install the same code on every machine, and restart the workers: "
            f"one runs cpsched {build_name()}, not {version}"
        )
    return call_pickled(call)
