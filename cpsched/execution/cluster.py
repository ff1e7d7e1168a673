"""A Dask cluster as a backend. Its machines may run another system, and share no files."""

import contextlib
import io
import itertools
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from cpsched.errors import InputError
from cpsched.execution.processes import Backend, call_pickled
from cpsched.version import __version__

_CONNECT_S = 15
T = TypeVar("T")


@contextlib.contextmanager
def dask_backend(address: str) -> Iterator[Backend]:
    """Connect to the Dask scheduler at ``address``. Leaving the context cancels what still runs."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install cpsched with its "cluster" extra.'
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from error
    with client:
        executor = PortableExecutor(client.get_executor(pure=False))
        # Dask itself reruns the calls of a lost worker, several times, before it reports a death.
        yield Backend(lambda: executor, distributed.KilledWorker, attempts=1)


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
            _call_if_same_version, call.getvalue(), __version__, priority=-next(self._order)
        )


class _PortablePickler(pickle.Pickler):
    """Linux cannot make a ``WindowsPath``, nor Windows a ``PosixPath``. Only names matter."""

    def reducer_override(self, value: object) -> Any:
        return (PurePosixPath, (value.as_posix(),)) if isinstance(value, Path) else NotImplemented


def _call_if_same_version(call: bytes, version: str) -> Any:
    if version != __version__:
        raise InputError(f"the worker runs cpsched {__version__}, not {version}")
    return call_pickled(call)
