"""The one place where a user's file becomes text, however it was saved."""

import codecs
import logging
import os
import re
from pathlib import Path

from cpsched import limits
from cpsched.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949", "cp950", "gbk"]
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
_STRAY = re.compile("[\udc80-\udcff]")
_UTF8_MAJORITY = 4  # letters for each stray; text in a code page is seldom valid UTF-8 by chance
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
    used = _unicode_encoding(data) or encoding
    if not used:
        data = _mended_utf8(data)
        used = "utf-8" if _decodes(data, "utf-8") else _guess_code_page(data)
        _warn_if_korean(path, data, used)
    try:
        content = data.decode(used)
    except UnicodeError as error:
        raise InputError(f"{path}: not readable as {used} text. Save it as UTF-8.") from error
    content = re.sub(r"\r+\n?", "\n", content).rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in content:
        content = _PADDING.sub(r"\1", content)
    if "\x00" in content:
        raise InputError(f"{path}: this is a binary file, not text.")
    if _WEB_PAGE.match(content[:4096]):
        raise InputError(f"{path}: this is a saved web page. Download the raw file instead.")
    return content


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


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _mended_utf8(data: bytes) -> bytes:
    """Take a few stray bytes in what is otherwise UTF-8 for Western letters, pasted in."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    latin = len(re.findall(r"[\xc0-\u017f]", text))
    non_ascii = len(re.findall(r"[^\x00-\x7f]", text))
    if latin < strays and non_ascii < _UTF8_MAJORITY * strays:
        return data
    return _STRAY.sub(_as_western_letter, text).encode()


def _as_western_letter(stray: re.Match[str]) -> str:
    byte = ord(stray[0]) & 0xFF
    return bytes([byte]).decode("cp1252", "replace")


def _warn_if_korean(path: Path, data: bytes, guess: str) -> None:
    """Everyday Chinese and Korean share their bytes."""
    if guess == "gbk" and re.fullmatch(
        r"[\x00-\x7f\uac00-\ud7a3]*+", data.decode("cp949", "replace")
    ):
        log.warning('%s: read as Chinese text. If it is Korean, give encoding = "cp949".', path)


def _guess_code_page(data: bytes) -> str:
    """Guess from the few non-ASCII words in a file of numbers, too few for statistics alone."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    # Russian is whole words of high bytes, nearly all of them small letters.
    small = sum(byte >= 0xE0 for run in runs for byte in run[1:])
    tails = sum(len(run) - 1 for run in runs)
    if tails >= 3 * len(runs) and small >= 0.9 * tails and min(map(min, runs)) >= 0xA8:
        return "cp1251"
    # Everyday Chinese is pairs of bytes, the first of them lower than any accented small letter.
    common = sum(0xA1 <= lead <= 0xD7 for run in runs for lead in run[:-1:2])
    if 2 * common >= 0.7 * sum(map(len, runs)) and _decodes(data, "gbk"):
        return "gbk"
    if max(map(len, runs)) <= 3 and _decodes(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
