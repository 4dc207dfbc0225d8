"""Put off Ctrl-C, and its like, until a step that must not be cut is over."""

import contextlib
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def signals_held() -> Iterator[list[int]]:
    """Those that would stop the program are listed as they come, and the first takes effect on the way out."""
    arrived: list[int] = []
    names = (
        ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    try:
        with contextlib.ExitStack() as restore:
            for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
                if (handler := signal.getsignal(number)) in (signal.SIG_DFL, signal.default_int_handler):
                    restore.callback(signal.signal, number, handler)
                    signal.signal(number, lambda number, _: arrived.append(number))
            yield arrived
    finally:
        if arrived:
            signal.raise_signal(arrived[0])
