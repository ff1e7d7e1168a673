"""Ctrl-C, wherever in a command or in a library it lands."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperGroup

from cpsched.errors import InputError

_AGAIN_S = 0.05  # by then the callback that swallowed it has returned


class Interruptible(TyperGroup):
    """Commands that say how to go on after Ctrl-C. Typer itself would leave in silence."""

    def invoke(self, ctx: Any) -> Any:
        """Run the command of Click's context ``ctx``, and exit with 130 if interrupted."""
        try:
            with _as_keyboard_interrupt():
                return super().invoke(ctx)
        except KeyboardInterrupt as interruption:
            notes = getattr(interruption, "__notes__", ["To finish the work, repeat the command."])
            print("Interrupted.", *notes, file=sys.stderr)
            raise typer.Exit(130) from None


@contextlib.contextmanager
def _as_keyboard_interrupt() -> Iterator[None]:
    """Compiled libraries turn it into an error while they load, or drop it in a callback."""
    pressed = False
    handler = signal.getsignal(signal.SIGINT)
    hook = sys.unraisablehook
    in_main_thread = threading.current_thread() is threading.main_thread()
    if handler is not signal.default_int_handler or not in_main_thread:
        yield
        return

    def note(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def raise_again(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            threading.Timer(_AGAIN_S, _thread.interrupt_main).start()
        else:
            hook(dropped)

    signal.signal(signal.SIGINT, note)
    sys.unraisablehook = raise_again
    try:
        yield
    except Exception as error:
        if pressed and not isinstance(error, typer.Exit | InputError):
            raise KeyboardInterrupt from error
        raise
    finally:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = hook
