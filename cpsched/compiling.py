"""numba's ``njit``, with a cache of machine code that may be damaged, stale or out of reach.

numba's own cache trusts its files, and misses a change to a callee in another module. Here each
entry carries a checksum of its machine code and of every source file that went into it. An entry
that fails the check is compiled again.
"""

import contextlib
import functools
import hashlib
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.serialize import dumps
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger(__name__)


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Compile ``function`` on its first call, and keep the machine code on disk.

    Use as ``@compiled``, or with ``njit``'s ``options`` as ``@compiled(inline="always")``.
    """
    if function is None:
        return functools.partial(compiled, **options)
    dispatcher = njit(**options)(function)
    try:
        dispatcher._cache = _TolerantCache(function)
    except (RuntimeError, OSError):
        dispatcher._cache = _NoFolder()
    return dispatcher


class _Checksummed(CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code under a checksum: one wrong byte of it could crash the process."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._function = function

    def reduce(self, result: Any) -> tuple[bytes, bytes]:
        code = dumps(super().reduce(result))
        return self._checksum(code), code

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        checksum, code = stored
        if checksum != self._checksum(code):
            return None
        return super().rebuild(context, pickle.loads(code))

    def _checksum(self, code: bytes) -> bytes:
        # numba watches a function's own file only, though its callees are compiled into it.
        files = sorted({callee.__code__.co_filename for callee in _reached_from(self._function)})
        return hashlib.sha256(b"".join([code, *(Path(f).read_bytes() for f in files)])).digest()


def _reached_from(function: Any) -> list[Any]:
    """Return ``function`` and the compiled functions that it calls, directly or not."""
    reached = [function]
    for caller in reached:
        names = caller.__code__.co_names
        values = [caller.__globals__.get(name) for name in names]
        modules = [value for value in values if hasattr(value, "__file__")]
        values += [vars(module).get(name) for module in modules for name in names]
        callees = {value.py_func for value in values if is_jitted(value)}
        reached += callees.difference(reached)
    return reached


class _TolerantCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle fails in many ways
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # the disk is full, or a damaged index is read-only
            super().save_overload(signature, result)


class _NoFolder(NullCache):  # type: ignore[misc]
    def save_overload(self, signature: Any, result: Any) -> None:
        _say_that_nothing_is_kept()


@functools.cache
def _say_that_nothing_is_kept() -> None:
    log.warning(
        "Compiled code cannot be saved, so every run starts slowly. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
