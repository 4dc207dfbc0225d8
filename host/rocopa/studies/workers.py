"""Processes that share a campaign, and leave Ctrl-C to the one that started them."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.pool import Pool


def worker_pool(workers: int) -> Pool:
    """They inherit their deafness, since an initializer would run only after seconds of imports."""
    for library in ("OPENBLAS", "OMP", "MKL"):  # the workers already fill the cores
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    with contextlib.ExitStack() as hear_again:
        if sys.platform == "win32":
            ignore = ctypes.windll.kernel32.SetConsoleCtrlHandler
            ignore(None, True)
            hear_again.callback(ignore, None, False)
        elif threading.current_thread() is threading.main_thread():
            hear_again.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        return multiprocessing.get_context("spawn").Pool(workers)
