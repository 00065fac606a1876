"""Functions for workers to run. They report through files, as they are in other processes."""

import os
import signal
import time
from pathlib import Path

from server.kernels import kernel


def report(marker, pid):
    Path(f"{marker}.draft").write_text(str(pid))
    Path(f"{marker}.draft").rename(marker)


def spin(marker):
    """Write the process id, then run until killed, or for two minutes."""
    report(marker, os.getpid())
    time.sleep(120)


def parent_after(marker, gate):
    """Write the id of the parent process, and return it once the file `gate` exists."""
    report(marker, os.getppid())
    for _ in range(2_400):
        if not gate.exists():
            time.sleep(0.05)
    return os.getppid()


def compile_slowly(seconds):
    """Compile and run a new kernel. Finding the type of what it calls takes this long."""
    import numba.extending

    def one():
        pass

    @numba.extending.overload(one)
    def _():
        time.sleep(seconds)
        return lambda: 1

    kernel(spin)._compiled  # noqa: B018 (from here on, Numba is observed)
    return numba.njit(lambda: one())()


def die_once(marker):
    if not marker.exists():
        marker.touch()
        die()
    return "survived"


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
