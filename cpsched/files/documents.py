"""TOML as people type it, and JSON, within a limit on nesting that keeps them quick to parse."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from cpsched import limits
from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.reading import read_text, require_code_page

# A string may lack its closing quote, so that a failed match is never tried again further on.
_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.S,
)
_LONG_KEY = re.compile(rf"(?:\.[^.=,\n\[\]{{}}]*+){{{limits.NESTING}}}")
_TEXT_KEYS = (
    "node|link|device|depot|id|start|end|departure|ready|at|now|horizon|by|source_time|"
    "hydraulic_step|quality_step|open_for|date|incident|crs|units"
)
_BARE = re.compile(
    rf"""^([ \t]*+(?:{_TEXT_KEYS})[ \t]*+=[ \t]*+)([^\s"'#][^"#\n]*+)(?=#|$)""", re.I | re.M
)
_ASSIGNMENT = re.compile(r"^[\w \t\xa0]++=[ \t\xa0]*+", re.M)
_PATH_KEYS = "network|travel|devices|tsg|from|population|file"
_PATH = re.compile(rf'^([ \t]*+(?:{_PATH_KEYS})[ \t]*+=[ \t]*+)"([^"\n]*+)"', re.I | re.M)
_PATHS = re.compile(rf"^([ \t]*+(?:{_PATH_KEYS})[ \t]*+=[ \t]*+)(\[[^\]]*+\])", re.I | re.M)
# Proper strings and comments come first, so that a curly quote within one stays as it is.
_CURLY = re.compile(
    r'''"""(?s:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"(?=[ \t]*+(?:[#,=.\]}\r\n]|$))'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'|#[^\n]*+"""
    r'|["\u201c\u201d\u201e\xab](?P<double>[^"\u201c\u201d\xab\xbb\n]*+)["\u201c\u201d\xbb]'
    r"|(?<!\w)[\u2018\u2019](?P<single>[^\"\u2018\u2019\n]*+)[\u2019']"
)
_ENCODING = re.compile(r"""^[ \t]*+encoding[ \t]*+=[ \t]*+["']([\w-]++)["']""", re.I | re.M)


def parse_json(text: str, path: Path, **options: Any) -> Any:
    """Parse ``text`` with the ``options`` of ``json.loads``. ``path`` names it in errors."""
    if _depth(_JSON_TEXT.sub("", text)) > limits.NESTING:
        raise _too_deep(path)
    try:
        return json.loads(text, **options)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from error


def require_shallow_toml(text: str, path: Path) -> None:
    """Refuse ``text``, from ``path``, if its brackets or dotted keys nest too deeply."""
    bare = _TOML_TEXT.sub("", text)
    if _LONG_KEY.search(bare) or _depth(bare) > limits.NESTING:
        raise _too_deep(path)


def _depth(text: str) -> int:
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", text).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested more deeply than the limit of {limits.NESTING} levels.")


def read_toml(path: Path) -> tuple[Fields, str | None]:
    """Return the top table of the file at ``path``, and the code page that it declares, if any."""
    text, encoding = standard_text(path)
    return parse_toml(text, path), encoding


def parse_toml(text: str, path: Path) -> Fields:
    """Return the top table of the strict TOML ``text``, as if it were the file at ``path``."""
    try:
        # Floats stay as typed, so that the ID 1.10 is not read as 1.1.
        values = tomllib.loads(text, parse_float=str)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quoted_line(text, error)}") from error
    return Fields(values, path)


def standard_text(path: Path) -> tuple[str, str | None]:
    """Return the file at ``path`` as strict TOML, line for line, and its declared code page.

    IDs and times get the quotes that they lack, a word processor's curly quotes become straight,
    and Windows paths get forward slashes.
    """
    text = _with_straight_quotes(read_text(path))
    declared = _ENCODING.search(text)
    encoding = declared[1] if declared else None
    if encoding:
        require_code_page(encoding, f"{path}: encoding")
        text = _with_straight_quotes(read_text(path, encoding))
    text = _ASSIGNMENT.sub(lambda m: m[0].replace("\xa0", " "), text)  # as copied from a web page
    text = _BARE.sub(_quote_bare_value, text)
    text = _PATH.sub(lambda m: m[1] + quote(re.sub(r"\\\\?", "/", m[2])), text)
    text = _PATHS.sub(lambda m: m[1] + re.sub(r"\\\\?", "/", m[2]), text)
    require_shallow_toml(text, path)
    return text, encoding


def quote(text: str) -> str:
    """Write ``text`` as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _with_straight_quotes(text: str) -> str:
    def straight(match: re.Match[str]) -> str:
        return f'"{match[match.lastgroup]}"' if match.lastgroup else match[0]

    return _CURLY.sub(straight, text) if not text.isascii() else text


def _quote_bare_value(assignment: re.Match[str]) -> str:
    key, rest = assignment.groups()
    value = rest.rstrip()
    return key + quote(value) + rest[len(value) :]


def _quoted_line(text: str, error: Exception) -> str:
    position = re.search(r"at line (\d+)", str(error))
    if not position:
        return ""
    line = text.split("\n")[int(position[1]) - 1].strip()
    hint = "\nWrite decimals with a point." if re.search(r"=\s*\d+,\d", line[:200]) else ""
    return f"\n    {line[:200]}{hint}"
