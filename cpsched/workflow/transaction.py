"""Change several files of a folder together, and never erase one that somebody has edited.

No system that users have can swap a folder in one step: Windows will not even rename one that a
shell is in. So the new files are first written in full, out of sight, and a journal of renames is
saved. The renames take every old file away before any new one comes, so old and new are never side
by side. If one fails, they are undone. If the process is killed among them, the next to lock the
folder finishes them.
"""

import contextlib
import hashlib
import itertools
import json
import logging
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

import filelock

from cpsched.errors import InputError, some_of
from cpsched.writing import make_folder, rename, unwritable, write_json, write_to_disk

KEPT = "kept"
"""The subfolder for files that had to make way, and that are not as cpsched wrote them."""
_OWN = ".cpsched"
_LOCK, _DIGESTS, _STAGE = f"{_OWN}/lock", f"{_OWN}/written.json", f"{_OWN}/stage"
_JOURNAL = f"{_STAGE}/renames.json"
_ON_RECORD = "on record"  # in place of a digest, so that the file never matches it

log = logging.getLogger(__name__)


class FileInUse(InputError):
    """A file cannot be replaced, as on Windows while a spreadsheet has it open."""


@contextlib.contextmanager
def locked(folder: Path, to_read: bool = False) -> Iterator[None]:
    """Keep other commands out of ``folder``. If it is new and nothing is written, it goes again.

    One that is only ``to_read`` may be an archive, which can be neither locked nor changed.
    """
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    make_folder(folder)
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another cpsched command is at work in this folder. Wait until it ends, or "
            "choose another folder."
        ) from None
    except OSError as error:
        if not to_read:
            raise unwritable(folder, error) from error
    try:
        if lock.is_locked:
            _finish_renames(folder)
        yield
    finally:
        lock.release()
        if not (folder / _DIGESTS).exists():
            with contextlib.suppress(OSError):
                (folder / _LOCK).unlink(missing_ok=True)
                for path in (folder / _OWN, *made):
                    path.rmdir()


def written(folder: Path) -> dict[str, str]:
    """Return the digest that each file had when it was written to ``folder``, by its name there."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        digests = dict(json.loads((folder / _DIGESTS).read_bytes()))
        return {name: digest for name, digest in digests.items() if _is_within(name)}
    return {}


def is_edited(folder: Path, name: str) -> bool:
    """Tell whether ``folder`` has a file of this ``name`` that is not as cpsched wrote it."""
    path = folder / name
    return path.is_file() and _digest(path.read_bytes()) != written(folder).get(name)


def keep_all(folder: Path) -> None:
    """Have the files now in ``folder`` kept, as edited ones are, whenever they must make way."""
    write_json(folder / _DIGESTS, dict.fromkeys(written(folder), _ON_RECORD))


def replace_files(
    folder: Path,
    files: Mapping[str, bytes],
    obsolete: Iterable[str] = (),
    always: Sequence[str] = (),
) -> None:
    """Write ``files`` to the ``locked`` folder, and remove the ``obsolete`` ones: all, or nothing.

    An edited file stays as it is, if what would replace it is what it was made from. Otherwise it
    moves to ``KEPT``.

    Args:
        folder: The names are paths from here, with forward slashes.
        files: The content of each. They come in this order, and the old ones go in the reverse.
        obsolete: Names, of which those among ``files`` and those that are absent are passed over.
        always: Those of ``files`` for which an edit never stays.
    """
    before = written(folder)
    digests = {name: _digest(content) for name, content in files.items()}
    names = [*reversed(list(files)), *sorted(set(obsolete) - set(files))]
    try:
        now = {n: _digest((folder / n).read_bytes()) for n in names if (folder / n).is_file()}
    except OSError as error:
        raise FileInUse(str(unwritable(Path(error.filename or folder), error))) from error
    edited = [name for name in now if now[name] not in (before.get(name), digests.get(name))]
    staying = [n for n in edited if n not in always and digests.get(n, False) == before.get(n)]
    changed = [n for n in names if now.get(n) != digests.get(n) and n not in staying]
    kept = {name: _unused(folder, name) for name in changed if name in edited}
    after = {name: digest for name, digest in before.items() if name not in names} | digests
    after |= {name: _ON_RECORD for name in digests if before.get(name) == _ON_RECORD}
    new = {name: content for name, content in files.items() if name in changed}
    new[_DIGESTS] = json.dumps(after, indent=1, sort_keys=True).encode()
    old = [name for name in (*changed, _DIGESTS) if (folder / name).is_file()]
    renames = [(name, kept.get(name, f"{_STAGE}/old-{i}")) for i, name in enumerate(old)]
    _carry_out(folder, new, renames)
    for name in staying:
        log.warning("%s stays as you edited it. Delete it to have it drawn again.", folder / name)
    if kept:
        moved = some_of([str(folder / name) for name in kept.values()], 3)
        log.warning("What was edited, or is on record, had to make way. It is kept as %s.", moved)


def _carry_out(folder: Path, new: Mapping[str, bytes], removals: list[tuple[str, str]]) -> None:
    staged = {name: f"{_STAGE}/new-{number}" for number, name in enumerate(new)}
    renames = [*removals, *((source, name) for name, source in staged.items())]
    try:
        make_folder(folder / _STAGE)
        for name, content in new.items():
            try:
                write_to_disk(folder / staged[name], content)
            except OSError as error:
                raise unwritable(folder / name, error) from error
        write_json(folder / _JOURNAL, renames)
        try:
            _rename_all(folder, renames)
        except BaseException:
            _rename_all(folder, [(target, source) for source, target in reversed(renames)])
            (folder / _JOURNAL).unlink()
            raise
        (folder / _JOURNAL).unlink()
    finally:
        if not (folder / _JOURNAL).exists():
            shutil.rmtree(folder / _STAGE, ignore_errors=True)
    for name, _ in removals:
        if "/" in name:
            with contextlib.suppress(OSError):  # it is not empty
                (folder / name).parent.rmdir()


def _finish_renames(folder: Path) -> None:
    if (folder / _JOURNAL).exists():
        try:
            renames = [(str(a), str(b)) for a, b in json.loads((folder / _JOURNAL).read_bytes())]
        except (ValueError, TypeError) as error:
            raise InputError(f"{folder / _JOURNAL}: damaged: {error}.") from error
        _rename_all(folder, [pair for pair in renames if all(map(_is_within, pair))])
        (folder / _JOURNAL).unlink()
    shutil.rmtree(folder / _STAGE, ignore_errors=True)


def _rename_all(folder: Path, renames: Iterable[tuple[str, str]]) -> None:
    """Pass over those that are done already, so that this can be repeated from any point."""
    for source, target in renames:
        if (folder / source).is_file() and not (folder / target).is_file():
            make_folder((folder / target).parent)
            try:
                rename(folder / source, folder / target)
            except OSError as error:
                name = target if source.startswith(_STAGE) else source
                raise FileInUse(str(unwritable(folder / name, error))) from error


def _unused(folder: Path, name: str) -> str:
    path = PurePosixPath(KEPT, name)
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return str(next(p for p in itertools.chain([path], numbered) if not (folder / p).exists()))


def _is_within(name: str) -> bool:
    """A folder may have come from anybody, and its lists must not reach outside it."""
    return not Path(name).anchor and ".." not in Path(name).parts


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
