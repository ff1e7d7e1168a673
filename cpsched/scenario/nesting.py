"""JSON, and the limit on nesting that keeps it and TOML quick to parse."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from cpsched import limits
from cpsched.errors import InputError

# A string may lack its closing quote, so that a failed match is never tried again further on.
_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.S,
)
_LONG_KEY = re.compile(rf"(?:\.[^.=,\n\[\]{{}}]*+){{{limits.NESTING}}}")


def parse_json(text: str, path: Path, **options: Any) -> Any:
    if _depth(_JSON_TEXT.sub("", text)) > limits.NESTING:
        raise _too_deep(path)
    try:
        return json.loads(text, **options)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from error


def require_shallow_toml(text: str, path: Path) -> None:
    bare = _TOML_TEXT.sub("", text)
    if _LONG_KEY.search(bare) or _depth(bare) > limits.NESTING:
        raise _too_deep(path)


def _depth(text: str) -> int:
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", text).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested more deeply than the limit of {limits.NESTING} levels.")
