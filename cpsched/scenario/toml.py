"""TOML as people type it: bare IDs and times, and Windows paths in double quotes."""

import json
import re
import tomllib
from pathlib import Path

from cpsched.errors import InputError
from cpsched.reading import read_text, require_code_page
from cpsched.scenario.fields import Fields

_TEXT_KEYS = "node|link|depot|start|end|departure|horizon|hydraulic_step|quality_step|open_for"
_BARE = re.compile(
    rf"""^(\s*(?:{_TEXT_KEYS})\s*=[ \t]*)([^\s"'#][^"#\n]*?)(?=[ \t]*(#.*)?$)""", re.I | re.M
)
_PATH = re.compile(r'^(\s*(?:network|travel|devices|tsg)\s*=\s*)"([^"\n]*)"', re.I | re.M)
_ENCODING = re.compile(r"""^\s*encoding\s*=\s*["']([\w-]+)["']""", re.I | re.M)


def read_toml(path: Path) -> tuple[Fields, str | None]:
    """Return the file's top table and the code page that it declares, if any."""
    text = read_text(path)
    encoding = declared[1] if (declared := _ENCODING.search(text)) else None
    if encoding:
        require_code_page(encoding, f"{path}: encoding")
        text = read_text(path, encoding)
    typed = _BARE.sub(lambda m: m[1] + quote(m[2]), text)
    typed = _PATH.sub(lambda m: m[1] + quote(re.sub(r"\\\\?", "/", m[2])), typed)
    try:
        # Floats stay as typed, so that the ID 1.10 is not read as 1.1.
        return Fields(tomllib.loads(typed, parse_float=str), path), encoding
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quoted_line(text, error)}") from error


def quote(text: str) -> str:
    """Write a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def _quoted_line(text: str, error: Exception) -> str:
    if not (position := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(position[1]) - 1].strip()
    hint = "\nWrite decimals with a point." if re.search(r"=\s*\d+,\d", line) else ""
    return f"\n    {line[:200]}{hint}"
