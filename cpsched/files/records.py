"""Typed records to and from the values that JSON can hold.

cattrs follows the annotations of dataclasses and named tuples, so a new field needs no code here.
One that has a default may be missing from what is read.
"""

import base64
import datetime
import functools
import math
import zlib
from pathlib import Path
from typing import Any, get_origin

import cattrs
import numpy as np
from cattrs import cols, gen

from cpsched.problem.findings import Finding

DAMAGE = (
    AttributeError,
    KeyError,
    OverflowError,
    TypeError,
    ValueError,
    zlib.error,
    cattrs.errors.CattrsError,
)


def converter() -> cattrs.Converter:
    """Return a converter, to which the caller may add forms of its own.

    A figure that is not finite is written as null, and read as infinite unless it may be None.
    An array is packed, and comes back exactly. Damaged values raise one of ``DAMAGE``.
    """
    made = cattrs.Converter(detailed_validation=False, unstruct_collection_overrides={tuple: list})
    made.register_unstructure_hook(float, lambda x: float(x) if math.isfinite(x) else None)
    made.register_structure_hook(float, lambda x, _: math.inf if x is None else float(x))
    made.register_unstructure_hook(int, int)  # numpy's integers are not JSON's
    made.register_unstructure_hook(bool, bool)
    made.register_unstructure_hook(Path, Path.as_posix)
    made.register_unstructure_hook(datetime.date, datetime.date.isoformat)
    made.register_structure_hook(datetime.date, lambda text, _: datetime.date.fromisoformat(text))
    made.register_unstructure_hook_func(_is_array, _packed)
    made.register_structure_hook_func(_is_array, _unpacked)
    made.register_unstructure_hook_factory(
        cols.is_namedtuple, lambda kind: cols.namedtuple_dict_unstructure_factory(kind, made)
    )
    made.register_structure_hook_factory(
        cols.is_namedtuple, lambda kind: cols.namedtuple_dict_structure_factory(kind, made)
    )
    writer = functools.cache(lambda code: gen.make_dict_unstructure_fn(Finding.kinds[code], made))
    reader = functools.cache(lambda code: gen.make_dict_structure_fn(Finding.kinds[code], made))
    made.register_unstructure_hook(
        Finding,
        lambda each: {"code": each.code, "severity": str(each.severity)} | writer(each.code)(each),
    )
    made.register_structure_hook(Finding, lambda values, _: reader(values["code"])(values, Finding))
    return made


def _is_array(kind: Any) -> bool:
    return np.ndarray in (kind, get_origin(kind))


def _packed(array: Any) -> dict[str, Any]:
    data = base64.b64encode(zlib.compress(array.tobytes())).decode()
    return {"dtype": array.dtype.str, "shape": list(array.shape), "zlib": data}


def _unpacked(values: dict[str, Any], _: object) -> Any:
    data = zlib.decompress(base64.b64decode(values["zlib"]))
    return np.frombuffer(data, values["dtype"]).reshape(values["shape"])
