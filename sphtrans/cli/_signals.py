"""Stopping on Ctrl-C, `kill` or a closed terminal by an exception, so that clean-up runs."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_received: list[int] = []


@contextmanager
def stop_signals_raise() -> Iterator[None]:
    """Make each signal raise KeyboardInterrupt(number). One that is ignored stays ignored."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    names = ("SIGINT", "SIGTERM", "SIGHUP") if on_main_thread else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    replaced = {n: signal.signal(n, _stop) for n in numbers if signal.getsignal(n) in defaults}
    try:
        yield
    finally:
        _received.clear()
        for number, handler in replaced.items():
            signal.signal(number, handler)


def raise_if_stopped() -> None:
    """Raise again for a signal whose exception was swallowed by a library or a finalizer."""
    if _received:
        raise KeyboardInterrupt(_received[0])


def _stop(number: int, frame: object) -> None:
    _received.append(number)
    raise_if_stopped()
