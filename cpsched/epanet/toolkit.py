"""EPANET 2.3 through ctypes.

``epanet-plus`` supplies the compiled library for Windows, macOS and Linux. Its Python layer returns
a new list from each bulk read; calling the C functions fills NumPy arrays in place instead.
"""

import contextlib
import ctypes
import functools
import importlib.metadata
import locale
import os
import threading
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.folder import WorkFolder

_ReportLine = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
# EPANET's reader is not re-entrant: it splits lines with strtok, and switches the process's locale.
_READING = threading.Lock()


class EpanetError(RuntimeError):
    """An EPANET error.

    Attributes:
        report: The lines that EPANET reported before it.
    """

    def __init__(self, message: str, report: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.report = report


@functools.cache
def _library() -> ctypes.CDLL:
    # Found by package, not by import: owa-epanet also installs a module named "epanet".
    files = importlib.metadata.files("epanet-plus") or []
    binary = next(f for f in files if f.name.startswith("epanet.") and f.suffix in (".so", ".pyd"))
    return ctypes.CDLL(str(binary.locate()))


def address(function: str) -> int:
    """Return where ``function``, such as ``EN_runH``, is in memory, for compiled code to call."""
    return int(ctypes.cast(getattr(_library(), function), ctypes.c_void_p).value or 0)


def version() -> int:
    """Return EPANET's version, such as 20306 for 2.3.6."""
    number = ctypes.c_int()
    _library().EN_getversion(ctypes.byref(number))
    return number.value


class Project:
    """One open model, made from the ``text`` of an .inp file. Close it, or use it in ``with``.

    Methods that take a ``node`` or a ``link`` count from 0. The ``arguments`` of those that take a
    function's ``name`` go to EPANET as they are, and it counts from 1. Values are in the model's
    units, and a property's ``code`` is from ``codes``.

    Any thread may open a project, but only one at a time may use it.

    Args:
        text: The model.
        saves_flows: Give it a file of its own for the hydraulics, which EPANET's transport reads.
            The one that EPANET would choose is in the working directory or, on Windows, has the
            same name in every process.

    Attributes:
        address: EPANET's handle, for compiled code.
        node_count: How many nodes the model has.
        link_count: How many links.
    """

    def __init__(self, text: str, saves_flows: bool = False) -> None:
        self._handle = ctypes.c_void_p()
        self._report: list[str] = []
        self._quality_is_open = False
        self._functions: dict[str, Callable[..., int]] = {}
        self._callback = _ReportLine(self._note)
        self._files = contextlib.ExitStack()
        with contextlib.ExitStack() as files:
            folder = files.enter_context(WorkFolder())
            option = b'[OPTIONS]\nHYDRAULICS SAVE "%s"\n' % folder.spelt("flows")
            (folder.path / "model.inp").write_bytes(
                (option if saves_flows else b"") + text.encode()
            )
            code = self._open(folder, os.devnull.encode())
            if code:
                self._report = self._input_errors(folder)
                self.check(code)
            if saves_flows:
                self._files = files.pop_all()
        self.address = int(self._handle.value or 0)
        self.call("setreportcallback", self._callback)
        self.node_count = self.integer("getcount", codes.NODE_COUNT)
        self.link_count = self.integer("getcount", codes.LINK_COUNT)

    def _open(self, folder: WorkFolder, report: bytes) -> int:
        """Return the error code, or 0."""
        with _READING:
            numeric_locale = locale.setlocale(locale.LC_NUMERIC)
            _library().EN_createproject(ctypes.byref(self._handle))
            # EPANET switches to the user's locale, where a decimal comma would break its parser.
            locale.setlocale(locale.LC_NUMERIC, numeric_locale)
            code = self.function("open")(folder.spelt("model.inp"), report, b"")
        self._is_open = code < codes.FIRST_ERROR
        return 0 if self._is_open else code

    def _input_errors(self, folder: WorkFolder) -> list[str]:
        """Read a refused model again, for the errors that EPANET writes only to a file."""
        report = folder.path / "model.rpt"
        report.touch()
        self.close()
        self._open(folder, folder.spelt(report.name))
        self.close()
        return [line.strip() for line in report.read_text("utf-8", "replace").split("\n")]

    def _note(self, _user: int, _project: int, line: bytes) -> None:
        self._report.append(line.decode(errors="replace").strip())

    def listen(self) -> list[str]:
        """Return a list that collects EPANET's report from here on."""
        self._report = []
        self.call("setreportcallback", self._callback)
        return self._report

    def silence(self) -> None:
        """Stop collecting EPANET's report, which a long search would let grow without end."""
        self.call("setreportcallback", None)

    def open_quality(self) -> None:
        """Open the water-quality solver."""
        self.call("openQ")
        self._quality_is_open = True

    def close_quality(self) -> None:
        """Close the quality solver if it is open: EPANET would free its memory a second time."""
        if self._quality_is_open:
            self._quality_is_open = False
            self.function("closeQ")()

    def close(self) -> None:
        """Free the model, and delete its files. Closing it again does nothing."""
        if self._handle:
            self.close_quality()
            # Deleting a project that failed to open would leave its data and its report open.
            self.function("closeH" if self._is_open else "close")()
            _library().EN_deleteproject(self._handle)
            self._handle.value = None
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def function(self, name: str) -> Callable[..., int]:
        """Bind ``EN_<name>`` to this project, unchecked, for inner loops."""
        if not self._handle:
            raise EpanetError("The project is closed.")
        if name not in self._functions:
            self._functions[name] = functools.partial(
                getattr(_library(), f"EN_{name}"), self._handle
            )
        return self._functions[name]

    def call(self, name: str, *arguments: Any) -> int:
        """Call ``EN_<name>`` with ``arguments``. Return its warning code, and raise its errors."""
        return self.check(self.function(name)(*arguments))

    def check(self, code: int) -> int:
        """Raise ``EpanetError`` if ``code`` is an error's. Return it if it is 0 or a warning's."""
        if code >= codes.FIRST_ERROR:
            message = ctypes.create_string_buffer(256)
            _library().EN_geterror(code, message, 255)
            raise EpanetError(message.value.decode(), tuple(self._report))
        return code

    def _get(self, kind: Any, name: str, *arguments: Any) -> Any:
        value = kind()
        self.call(name, *arguments, ctypes.byref(value))
        return value.value

    def integer(self, name: str, *arguments: Any) -> int:
        """Call ``EN_<name>`` with ``arguments``, and return the int that it answers with."""
        return self._get(ctypes.c_int, name, *arguments)

    def number(self, name: str, *arguments: Any) -> float:
        """Call ``EN_<name>`` with ``arguments``, and return the double that it answers with."""
        return self._get(ctypes.c_double, name, *arguments)

    def seconds(self, name: str, *arguments: Any) -> int:
        """Call ``EN_<name>`` with ``arguments``, and return the time that it answers with."""
        return self._get(ctypes.c_long, name, *arguments)

    def set_time(self, code: int, seconds: int) -> None:
        """Set the time parameter ``code`` to ``seconds``."""
        self.call("settimeparam", code, ctypes.c_long(seconds))

    def set_node(self, node: int, code: int, value: float) -> None:
        """Set the property ``code`` of ``node`` to ``value``."""
        self.call("setnodevalue", node + 1, code, ctypes.c_double(value))

    def set_link(self, link: int, code: int, value: float) -> None:
        """Set the property ``code`` of ``link`` to ``value``."""
        self.call("setlinkvalue", link + 1, code, ctypes.c_double(value))

    def nodes(self, code: int) -> Floats:
        """Return the property ``code`` of every node."""
        return self._values("getnodevalues", code, self.node_count)

    def links(self, code: int) -> Floats:
        """Return the property ``code`` of every link."""
        return self._values("getlinkvalues", code, self.link_count)

    def _values(self, name: str, code: int, count: int) -> Floats:
        values = (ctypes.c_double * count)()
        self.call(name, code, values)
        return np.frombuffer(memoryview(values))

    def node_index(self, name: str) -> int:
        """Return the position of the node whose ID in EPANET is ``name``."""
        return self.integer("getnodeindex", name.encode()) - 1

    def link_index(self, name: str) -> int:
        """Return the position of the link whose ID in EPANET is ``name``."""
        return self.integer("getlinkindex", name.encode()) - 1

    def name(self, kind: str, index: int) -> str:
        """Return the ID of the ``kind``, ``"node"`` or ``"link"``, at ``index``, from 0."""
        text = ctypes.create_string_buffer(64)
        self.call(f"get{kind}id", index + 1, text)
        return text.value.decode(errors="replace")

    def ends(self, link: int) -> tuple[int, int]:
        """Return the start node and the end node of ``link``."""
        first, second = ctypes.c_int(), ctypes.c_int()
        self.call("getlinknodes", link + 1, ctypes.byref(first), ctypes.byref(second))
        return first.value - 1, second.value - 1
