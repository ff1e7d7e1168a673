"""The migration of a scenario that is not strict TOML, as earlier releases let users store one."""

import json
import re

_TEXT_KEYS = (
    "node|link|device|depot|id|start|end|departure|ready|at|now|horizon|by|source_time|"
    "hydraulic_step|quality_step|open_for|date|incident|crs|units"
)
_BARE = re.compile(
    rf"""^([ \t]*+(?:{_TEXT_KEYS})[ \t]*+=[ \t]*+)([^\s"'#\[][^"#\n]*+)(?=#|$)""", re.I | re.M
)
_ASSIGNMENT = re.compile(r"^[\w \t\xa0]++=[ \t\xa0]*+", re.M)
_PATH_KEYS = "network|travel|devices|tsg|from|population|file"
_PATHS = re.compile(
    rf'^([ \t]*+(?:{_PATH_KEYS})[ \t]*+=[ \t]*+)("[^"\n]*+"|\[[^\]]*+\])', re.I | re.M
)
# Proper strings and comments come first, so that a curly quote within one stays as it is.
_CURLY = re.compile(
    r'''"""(?s:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"(?=[ \t]*+(?:[#,=.\]}\r\n]|$))'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'|#[^\n]*+"""
    r'|["\u201c\u201d\u201e\xab](?P<double>[^"\u201c\u201d\xab\xbb\n]*+)["\u201c\u201d\xbb]'
    r"|(?<!\w)[\u2018\u2019](?P<single>[^\"\u2018\u2019\n]*+)[\u2019']"
)


def mended(text: str) -> str:
    """Return ``text`` as strict TOML, line for line.

    IDs and times get the quotes that they lack, curly quotes become straight, and Windows paths
    get forward slashes. The parser cannot say when this is needed: it reads the backslash and n
    of a folder called "new" as a line break.
    """
    text = _CURLY.sub(lambda m: f'"{m[m.lastgroup]}"' if m.lastgroup else m[0], text)
    text = _ASSIGNMENT.sub(lambda m: m[0].replace("\xa0", " "), text)
    text = _BARE.sub(_quoted, text)
    return _PATHS.sub(lambda m: m[1] + re.sub(r"\\\\?", "/", m[2]), text)


def _quoted(assignment: re.Match[str]) -> str:
    key, rest = assignment.groups()
    value = rest.rstrip()
    return key + json.dumps(value, ensure_ascii=False) + rest[len(value) :]
