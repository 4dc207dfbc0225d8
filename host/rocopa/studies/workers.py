"""Processes that share a campaign, and leave Ctrl-C to the one that started them."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.pool import Pool

from rocopa.signals import signals_held


@contextlib.contextmanager
def worker_pool(workers: int) -> Iterator[Pool]:
    for library in ("OPENBLAS", "OMP", "MKL"):  # the workers already fill the cores
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    with contextlib.ExitStack() as stack:
        with signals_held(), _children_deaf():
            pool = stack.enter_context(multiprocessing.get_context("spawn").Pool(workers))
        yield pool


@contextlib.contextmanager
def _children_deaf() -> Iterator[None]:
    """They inherit it, since an initializer would run only after seconds of imports."""
    with contextlib.ExitStack() as hear_again:
        if sys.platform == "win32":
            ignore = ctypes.windll.kernel32.SetConsoleCtrlHandler
            ignore(None, True)
            hear_again.callback(ignore, None, False)
        else:  # a blocked signal waits, where an ignored one would be lost
            resource_tracker.ensure_running()  # its start unblocks the signal
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            hear_again.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
