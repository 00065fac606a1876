"""The process that runs the embedded PostgreSQL for as long as anyone uses it.

It is started as a script with the standard library alone: `keeper.py DATA_DIR INSTALLATION`.
"""

import ctypes
import fcntl
import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

_OPTIONS = {
    "listen_addresses": "",
    "port": "5432",
    "max_connections": "200",
    "max_locks_per_transaction": "256",  # an import locks each month that it touches
    "shared_buffers": "256MB",
    "work_mem": "32MB",
    "max_wal_size": "2GB",
    "random_page_cost": "1.1",
    "dynamic_shared_memory_type": "mmap",  # containers give /dev/shm only 64 MB
    "timezone": "UTC",
    "log_checkpoints": "off",
    "log_min_messages": "fatal",
    "log_min_error_statement": "panic",  # a statement can hold a secret
}
_FIRST_START_TRIES = 5  # a database whose keeper was killed may still be stopping
_PR_SET_PDEATHSIG = 1


class Postgres:
    """The programs, run as an unprivileged user when the keeper is root."""

    def __init__(self, data_dir: Path, installation: Path, scratch: Path) -> None:
        self.cluster = data_dir / "postgres"
        self.installation = installation
        self.socket_dir = scratch / "socket"
        self.socket_dir.mkdir(mode=0o700)
        self.owner: tuple[int, int] | None = None
        if os.geteuid() == 0:
            self.owner = self._choose_owner()
            os.chown(self.socket_dir, *self.owner)
            self.installation = _readable_copy(installation, scratch)

    def _choose_owner(self) -> tuple[int, int]:
        if self.cluster.exists() and (status := self.cluster.stat()).st_uid != 0:
            return status.st_uid, status.st_gid
        try:
            nobody = pwd.getpwnam("nobody")
            owner = nobody.pw_uid, nobody.pw_gid
        except KeyError:
            owner = 65534, 65534
        if self.cluster.exists():  # root copied it here
            for path in [self.cluster, *self.cluster.rglob("*")]:
                os.lchown(path, *owner)
        return owner

    def create(self) -> None:
        """Make the cluster under another name first, so that a kill leaves no half of one."""
        draft = self.cluster.with_name("postgres.new")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(mode=0o700)
        if self.owner:
            os.chown(draft, *self.owner)
        options = ["--username=hopscope", "--auth=trust", "--encoding=UTF8", "--locale=C"]
        if self._spawn("initdb", draft, [*options, "--no-instructions"]).wait() != 0:
            sys.exit("initdb failed")
        draft.rename(self.cluster)

    def start(self) -> "subprocess.Popen[bytes]":
        _remove_if_stale(self.cluster / "postmaster.pid")
        options = [f"--{name}={value}" for name, value in _OPTIONS.items()]
        return self._spawn("postgres", self.cluster, ["-k", str(self.socket_dir), *options])

    def _spawn(self, program: str, folder: Path, options: list[str]) -> "subprocess.Popen[bytes]":
        # The unprivileged user may be barred from the folder's parents, as under /root. Reaching
        # it through an inherited descriptor needs no change to their permissions.
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        indirect = self.owner and sys.platform == "linux"
        path = f"/proc/self/fd/{descriptor}" if indirect else str(folder)
        try:
            return subprocess.Popen(
                [str(self.installation / "bin" / program), "-D", path, *options],
                cwd="/",
                env={"PATH": os.defpath, "LC_ALL": "C"},
                user=self.owner[0] if self.owner else None,
                group=self.owner[1] if self.owner else None,
                extra_groups=[] if self.owner else None,
                pass_fds=[descriptor],
                preexec_fn=_end_with_parent,
            )
        finally:
            os.close(descriptor)


def _remove_if_stale(pid_file: Path) -> None:
    """PostgreSQL takes any process with its old id for itself, and containers repeat their ids."""
    with suppress(OSError, ValueError, IndexError):
        pid = int(pid_file.read_text().split()[0])
        if Path(f"/proc/{pid}/comm").read_text().strip() != "postgres":
            pid_file.unlink()


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGINT)


def _readable_copy(installation: Path, scratch: Path) -> Path:
    """Copy the programs and their libraries, keeping the relative places by which they link."""
    package = installation.parent
    copy = scratch / package.name / installation.name
    shutil.copytree(installation, copy, ignore=shutil.ignore_patterns("include", "pgxs", "*.a"))
    libraries = package.with_name(f"{package.name}.libs")
    if libraries.exists():
        shutil.copytree(libraries, scratch / libraries.name)
    for path in [scratch, *scratch.rglob("*")]:
        if path.name != "socket":
            path.chmod(0o755)
    return copy


def keep(data_dir: Path, installation: Path) -> None:
    unused = threading.Event()
    users = os.open(data_dir / "users.lock", os.O_RDONLY)

    def wait_for_last_user() -> None:
        fcntl.flock(users, fcntl.LOCK_EX)
        unused.set()

    threading.Thread(target=wait_for_last_user, daemon=True).start()
    # A service manager signals every process at once, but the server needs time to drain.
    signal.signal(signal.SIGTERM, lambda *_: None)

    # A socket's path may have about 100 bytes, so it cannot lie in the data folder.
    parent = tempfile.gettempdir()
    with tempfile.TemporaryDirectory(
        prefix="hopscope-", dir=parent if len(parent) < 50 and "," not in parent else "/tmp"
    ) as scratch:
        # Cleaners of temporary folders leave a locked one alone.
        fcntl.flock(os.open(scratch, os.O_RDONLY), fcntl.LOCK_SH)
        postgres = Postgres(data_dir, installation, Path(scratch))
        if not postgres.cluster.exists():
            postgres.create()
        (data_dir / "socket").write_text(str(postgres.socket_dir))
        _supervise(postgres, unused)


def _supervise(postgres: Postgres, unused: threading.Event) -> None:
    """Restart the database whenever it ends, unless it has never come up."""
    tries, came_up = 0, False
    while came_up or tries < _FIRST_START_TRIES:
        tries += 1
        process = postgres.start()
        while process.poll() is None:
            if unused.wait(0.1):
                process.send_signal(signal.SIGINT)  # a fast, clean shutdown
                process.wait()
                return
            came_up = came_up or (postgres.socket_dir / ".s.PGSQL.5432").exists()
        if unused.is_set():
            return
        time.sleep(0.5)


if __name__ == "__main__" and os.fork() == 0:  # detached: it may outlive the one who started it
    keep(Path(sys.argv[1]), Path(sys.argv[2]))
