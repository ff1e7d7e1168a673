"""How the simulation's inner loops are compiled, and the EPANET functions that they call."""

import ctypes
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numpy as np
from numba import njit, types
from numpy.typing import NDArray

from cpsched.compiling import compiled
from cpsched.epanet import toolkit

Struct = Any
"""One row of a structured array. Compiled code reads its fields as attributes."""
Structs = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

# These loops allocate nothing, and counting references to their arrays would triple their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_LONG = types.int32 if ctypes.sizeof(ctypes.c_long) == 4 else types.int64


def kernel(function: F) -> F:
    """Compile ``function`` for compiled code only. Inlining spares it copying tuples of arrays."""
    return cast(F, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile a ``function`` that Python calls, and keep it on disk."""
    return compiled(**_OPTIONS)(function)


def fields(**kinds: type) -> np.dtype[Any]:
    """Make the type of a record from ``kinds``: the type of each field, by its name."""
    return np.dtype(list(kinds.items()), align=True)


def _external(name: str, *arguments: types.Type) -> Any:
    llvmlite.binding.add_symbol(name, toolkit.address(name))
    return types.ExternalFunction(name, types.intc(types.uintp, *arguments))


run_hydraulics = _external("EN_runH", types.uintp)
next_hydraulics = _external("EN_nextH", types.uintp)
run_quality = _external("EN_runQ", types.uintp)
step_quality = _external("EN_stepQ", types.uintp)
set_time = _external("EN_settimeparam", types.intc, _LONG)
set_node = _external("EN_setnodevalue", types.intc, types.intc, types.float64)
set_link = _external("EN_setlinkvalue", types.intc, types.intc, types.float64)
set_pattern = _external("EN_setdemandpattern", types.intc, types.intc, types.intc)
set_base_demand = _external("EN_setbasedemand", types.intc, types.intc, types.float64)
set_demand_model = _external("EN_setdemandmodel", types.intc, *[types.float64] * 3)
set_option = _external("EN_setoption", types.intc, types.float64)
enable_control = _external("EN_setcontrolenabled", types.intc, types.intc)
set_then_action = _external("EN_setthenaction", *[types.intc] * 4, types.float64)
set_else_action = _external("EN_setelseaction", *[types.intc] * 4, types.float64)
set_premise_value = _external("EN_setpremisevalue", types.intc, types.intc, types.float64)
get_statistic = _external("EN_getstatistic", types.intc, types.uintp)
get_node = _external("EN_getnodevalue", types.intc, types.intc, types.uintp)
get_link = _external("EN_getlinkvalue", types.intc, types.intc, types.uintp)
get_nodes = _external("EN_getnodevalues", types.intc, types.uintp)
get_links = _external("EN_getlinkvalues", types.intc, types.uintp)
