"""TOML as people type it: bare IDs and times, and Windows paths in double quotes."""

import json
import re
import tomllib
from pathlib import Path

from cpsched.errors import InputError
from cpsched.reading import read_text, require_code_page
from cpsched.scenario.fields import Fields
from cpsched.scenario.nesting import require_shallow_toml

_TEXT_KEYS = (
    "node|link|device|depot|id|start|end|departure|ready|at|now|horizon|"
    "hydraulic_step|quality_step|open_for"
)
_BARE = re.compile(
    rf"""^([ \t]*+(?:{_TEXT_KEYS})[ \t]*+=[ \t]*+)([^\s"'#][^"#\n]*+)(?=#|$)""", re.I | re.M
)
_ASSIGNMENT = re.compile(r"^[\w \t\xa0]++=[ \t\xa0]*+", re.M)
_PATH_KEYS = "network|travel|devices|tsg|from|population"
_PATH = re.compile(rf'^([ \t]*+(?:{_PATH_KEYS})[ \t]*+=[ \t]*+)"([^"\n]*+)"', re.I | re.M)
_ENCODING = re.compile(r"""^[ \t]*+encoding[ \t]*+=[ \t]*+["']([\w-]++)["']""", re.I | re.M)


def read_toml(path: Path) -> tuple[Fields, str | None]:
    """Return the file's top table and the code page that it declares, if any."""
    text, encoding = standard_text(path)
    try:
        # Floats stay as typed, so that the ID 1.10 is not read as 1.1.
        values = tomllib.loads(text, parse_float=str)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quoted_line(text, error)}") from error
    return Fields(values, path), encoding


def standard_text(path: Path) -> tuple[str, str | None]:
    """Return the file as strict TOML, line for line, and its declared code page."""
    text = read_text(path)
    encoding = declared[1] if (declared := _ENCODING.search(text)) else None
    if encoding:
        require_code_page(encoding, f"{path}: encoding")
        text = read_text(path, encoding)
    text = _ASSIGNMENT.sub(lambda m: m[0].replace("\xa0", " "), text)  # as copied from a web page
    text = _BARE.sub(lambda m: m[1] + quote(m[2].rstrip()) + m[2][len(m[2].rstrip()) :], text)
    text = _PATH.sub(lambda m: m[1] + quote(re.sub(r"\\\\?", "/", m[2])), text)
    require_shallow_toml(text, path)
    return text, encoding


def quote(text: str) -> str:
    """Write a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _quoted_line(text: str, error: Exception) -> str:
    if not (position := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(position[1]) - 1].strip()
    hint = "\nWrite decimals with a point." if re.search(r"=\s*\d+,\d", line[:200]) else ""
    return f"\n    {line[:200]}{hint}"
