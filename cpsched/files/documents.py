"""TOML and JSON, within a limit on nesting that keeps them quick to parse."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from cpsched import limits
from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.files.mending import mended
from cpsched.reading import read_text, require_code_page

# A string may lack its closing quote, so that a failed match is never tried again further on.
_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.S,
)
_LONG_KEY = re.compile(rf"(?:\.[^.=,\n\[\]{{}}]*+){{{limits.NESTING}}}")
_HINTS = {
    r"\\": "Write a path with forward slashes, or in 'single quotes'.",
    r"=\s*\d+,\d": "Write decimals with a point.",
    r"=\s*\w[^\"']*$": 'Times, IDs and other text need quotes, as in start = "2:00".',
}
"""The likely cause of an error, by a pattern in its line."""


def parse_json(text: str, path: Path, **options: Any) -> Any:
    """Parse ``text`` with the ``options`` of ``json.loads``. ``path`` names it in errors."""
    if _depth(_JSON_TEXT.sub("", text)) > limits.NESTING:
        raise _too_deep(path)
    try:
        return json.loads(text, **options)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from error


def _depth(text: str) -> int:
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", text).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested more deeply than the limit of {limits.NESTING} levels.")


def read_toml(path: Path) -> tuple[Fields, str | None]:
    """Return the top table of the file at ``path``, and the code page that it declares, if any."""
    top = parse_toml(toml_text(path), path)
    if "encoding" not in top:
        return top, None
    encoding = top.text("encoding")
    require_code_page(encoding, f"{path}: encoding")
    return parse_toml(toml_text(path, encoding), path), encoding


def toml_text(path: Path, encoding: str | None = None) -> str:
    """Return the scenario at ``path`` as strict TOML."""
    return mended(read_text(path, encoding))


def parse_toml(text: str, path: Path) -> Fields:
    """Return the top table of ``text``, as if it were the file at ``path``."""
    bare = _TOML_TEXT.sub("", text)
    if _LONG_KEY.search(bare) or _depth(bare) > limits.NESTING:
        raise _too_deep(path)
    try:
        # Floats stay as typed, so that the ID 1.10 is not read as 1.1.
        values = tomllib.loads(text, parse_float=str)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quoted_line(text, error)}") from error
    return Fields(values, path)


def quote(text: str) -> str:
    """Write ``text`` as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _quoted_line(text: str, error: Exception) -> str:
    position = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(position[1]) - 1 if position else -1].strip()[:200]
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
    return f"\n    {line}\n{hint}".rstrip()
