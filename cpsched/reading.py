"""The one place where a user's file becomes text, however it was saved."""

import logging
import os
import re
from pathlib import Path

import cchardet

from cpsched import limits
from cpsched.errors import InputError, argument

ZIP, SHAPEFILE, GEOPACKAGE = b"PK\x03\x04", b"\x00\x00\x27\x0a", b"SQLite format 3"
_SIGNATURES = {
    ZIP: "a workbook or zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as .xlsx or CSV",
    SHAPEFILE: "a shapefile, which can be a register but not this input",
    GEOPACKAGE: "a GeoPackage or other database, which can be a register but not this input",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document. Save it as plain text",
}
_PADDING = re.compile(r'(\w)\x00++(?=[,;\t|"\n])')  # of a database's fixed-width fields
_WEB_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*+<(!doctype html|html|head)", re.I | re.S
)

log = logging.getLogger(__name__)


def require_code_page(encoding: str | None, item: str) -> None:
    """Raise ``InputError``, naming ``item``, if ``encoding`` is given and is no text encoding."""
    try:
        b"a".decode(encoding or "ascii", errors="ignore")
    except (LookupError, ValueError):
        raise InputError(f'{item}: no code page is called "{encoding}".') from None


def read_text(path: Path, encoding: str | None = None, limit: int = limits.TEXT_BYTES) -> str:
    """Read a file as text with ``\\n`` line ends, or raise ``InputError``.

    Args:
        path: The file.
        encoding: Its code page. It applies only if the file is not Unicode. By default it is
            guessed.
        limit: The most bytes that are accepted.
    """
    return decode(path, read_bytes(path, limit), encoding)


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Turn a file's bytes into text with ``\\n`` line ends.

    Raise ``InputError``, saying what the file is, if it is a workbook, a web page or the like.

    Args:
        path: The file, for messages.
        data: Its bytes.
        encoding: As for ``read_text``.
    """
    _refuse_other_formats(path, data)
    found = cchardet.detect(data)
    used = found["encoding"] or "UTF-8"
    is_unicode = used.startswith(("ASCII", "UTF")) and (found["confidence"] or 0) > 0.9
    if encoding and not is_unicode:
        used = encoding
    try:
        content = data.decode(used)
    except (UnicodeError, LookupError) as error:
        cause = f"{path}: this is a binary file, or text that is not in {used}."
        raise InputError(f"{cause} {_on_code_pages()}") from error
    content = re.sub(r"\r+\n?", "\n", content).rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in content:
        content = _PADDING.sub(r"\1", content)
    if "\x00" in content:
        raise InputError(
            f"{path}: this is a binary file, not text. If it is text, save it as UTF-8."
        )
    if _WEB_PAGE.match(content[:4096]):
        raise InputError(f"{path}: this is a saved web page. Download the raw file instead.")
    if not (is_unicode or encoding or data.isascii()):
        log.warning("%s: taken to be in the code page %s. %s", path, used, _on_code_pages())
    return content


def _on_code_pages() -> str:
    return (
        "If it is in another code page, save it as UTF-8, or name that one, as in "
        f'{argument("encoding", "cp1252")}. In a scenario that is encoding = "cp1252".'
    )


def read_bytes(path: Path, limit: int = limits.TEXT_BYTES) -> bytes:
    """Read ``path``. Raise ``InputError`` if that fails, or it has over ``limit`` bytes."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder, not a file.")
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1) if path.stat().st_size <= limit else None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error
    if data is None or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MB.")
    return data


def _refuse_other_formats(path: Path, data: bytes) -> None:
    if b"<EPANET2>" in data[:32] or (path.suffix.lower() == ".net" and b"\x00" in data):
        raise InputError(
            f"{path}: this is a binary EPANET project (.net). Open it in EPANET and choose "
            "File > Export > Network to save an .inp file."
        )
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path}: this is {kind}.")
