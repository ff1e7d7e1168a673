"""numba's ``njit``, with a cache of machine code that may be damaged, stale or out of reach.

numba's own cache trusts its files, and misses a change to a callee or a constant in another module.
Here each entry carries a checksum of its machine code, and of every source file and constant that
went into it. An entry that fails the check is compiled again.
"""

import contextlib
import enum
import functools
import hashlib
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, overload

import numpy as np
from numba import njit, types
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
        # numba watches a function's own file only, though all of these are compiled into it.
        functions = _reached_from(self._function)
        files = sorted({function.__code__.co_filename for function in functions})
        constants = {
            f"{function.__module__}.{function.__qualname__}: {name} = {spelling}"
            for function in functions
            for name, value in _used_by(function)
            if (spelling := _spelt(value))
        }
        sources = [Path(file).read_bytes() for file in files]
        return hashlib.sha256(b"".join([code, *sources, repr(sorted(constants)).encode()])).digest()


def _reached_from(function: Any) -> list[Any]:
    """Return ``function`` and the compiled functions that it calls, directly or not."""
    reached = [function]
    for caller in reached:
        callees = {value.py_func for _, value in _used_by(caller) if is_jitted(value)}
        reached += callees.difference(reached)
    return reached


def _used_by(function: Any) -> list[tuple[str, Any]]:
    """List by name what ``function`` may take from outside: from any module, or as a default."""
    names = _names_in(function.__code__)
    used = [("defaults", function.__defaults__ or ())]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    used += zip(function.__code__.co_freevars, cells, strict=True)
    used += [(name, function.__globals__[name]) for name in names & function.__globals__.keys()]
    searched = set()
    for _, value in used:
        if isinstance(value, ModuleType) and value not in searched:
            searched.add(value)
            members = vars(value)
            used += [(f"{value.__name__}.{name}", members[name]) for name in names & members.keys()]
    return used


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(part) for part in code.co_consts if isinstance(part, CodeType)]
    return set(code.co_names).union(*inner)


def _spelt(value: Any) -> str:
    """Spell what numba would freeze of ``value``, alike in every process. Blank if nothing."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        return f"{_spelt(type(value))}({', '.join(map(_spelt, value))})"
    if isinstance(value, enum.EnumType):
        return repr(list(value))
    if isinstance(value, type):
        return f"{value.__name__}{getattr(value, '_fields', '')}"
    if is_jitted(value):
        return repr(sorted(value.targetoptions.items()))
    if isinstance(value, types.ExternalFunction):
        return f"{value.symbol}{value.sig}"
    plain = int | float | complex | str | bytes | enum.Enum | np.generic | np.dtype | None
    return repr(value) if isinstance(value, plain) else ""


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
