"""The public models that ``library:NAME`` means, which come with another package.

They are WNTR's. Where WNTR has no wheel, EPyT is installed in its place, and has all but Net6.
A name means the same model from either, so that a scenario gives the same plan on any Python.
"""

import functools
import importlib.util
import re
from pathlib import Path

from cpsched.epanet.folder import WorkFolder
from cpsched.errors import InputError, did_you_mean

NAMES = ("Net1", "Net2", "Net3", "Net6", "ky10", "ky4")
_LAKE_PUMP = "".join(
    f"Link 10 OPEN AT TIME {24 * day + 1}\nLink 10 CLOSED AT TIME {24 * day + 15}\n"
    for day in range(1, 7)
)
# EPyT's Net3 runs the lake's pump on the first day only, and draws two nodes elsewhere.
_EPYT_TO_WNTR = {
    "Net2": {r"(?<=Statistic)\s+NONE": " None"},
    "Net3": {
        r"(?<=Link 10 CLOSED AT TIME 15\n)": _LAKE_PUMP,
        r"(?<=Duration)\s+24:00": " 168:00",
        r"(?<= 177)\s+26\.90\s+11\.65": " 25.71 10.57",
        r"(?<= 253)\s+32\.17\s+1\.88": " 32.168 1.885",
    },
}


def library_file(name: str) -> Path:
    """Return the .inp file of the model ``name``, in any letter case. Raise ``InputError``."""
    from_wntr = _models_in("wntr", "library/networks")
    names = {known.lower(): known for known in (*NAMES, *from_wntr)}
    known = names.get(name.lower().removesuffix(".inp"))
    if known is None:
        listed = ", ".join(names.values())
        raise InputError(
            f'no "{name}" in the library ({listed}).{did_you_mean(name, names.values())}'
        )
    if known in from_wntr:
        return from_wntr[known]
    from_epyt = _models_in("epyt", "networks/asce-tf-wdst")
    if known not in from_epyt:
        raise InputError(
            f"library:{known} comes with WNTR, which is not installed. Use Python 3.11 to 3.13, "
            'or run "pip install wntr", which on a later Python needs a C++ compiler.'
        )
    return _as_in_wntr(from_epyt[known]) if known in _EPYT_TO_WNTR else from_epyt[known]


def _models_in(package: str, folder: str) -> dict[str, Path]:
    spec = importlib.util.find_spec(package)  # importing either would take seconds
    if spec is None or spec.origin is None:
        return {}
    return {path.stem: path for path in sorted((Path(spec.origin).parent / folder).glob("*.inp"))}


def _as_in_wntr(original: Path) -> Path:
    text = original.read_text("utf-8")
    for pattern, replacement in _EPYT_TO_WNTR[original.stem].items():
        text = re.sub(pattern, replacement, text)
    copy = _copies().path / original.name
    if not copy.exists():
        copy.write_text(text, "utf-8")
    return copy


@functools.cache
def _copies() -> WorkFolder:
    """Return a folder that lasts as long as this process."""
    return WorkFolder()
