"""The machine's own PostgreSQL, such as Debian's 15, standing in for an operator's."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest


class SystemPostgres:
    def __init__(self, programs, folder):
        self.programs, self.folder, self.running = programs, folder, []

    def run(self, program, *arguments):
        user = "nobody" if os.geteuid() == 0 else None
        command = [self.programs / program, *arguments]
        subprocess.run(command, check=True, capture_output=True, cwd="/", user=user)

    def start(self, name):
        data, port = self.folder / name, 5432 + len(self.running)  # it only names the socket
        options = f"-k {self.folder} -p {port} -c listen_addresses='' -c fsync=off"
        self.run("pg_ctl", "start", "-D", data, "-l", data / "log", "-o", options)
        self.running.append(data)
        return f"postgresql://hopscope@/postgres?host={self.folder}&port={port}"

    def primary(self):
        options = ("--no-sync", "--auth=trust", "--encoding=UTF8", "--locale=C")
        self.run("initdb", "-D", self.folder / "primary", "-U", "hopscope", *options)
        return self.start("primary")

    def standby(self):
        source = ("-h", self.folder, "-U", "hopscope")
        self.run("pg_basebackup", "-D", self.folder / "standby", "-R", "-N", "-c", "fast", *source)
        return self.start("standby")


@contextmanager
def system_postgres():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"))
    if not (usable := [path.parent for path in installed if float(path.parts[-3]) >= 15]):
        pytest.skip("this machine has no PostgreSQL 15 or later of its own")
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
        postgres = SystemPostgres(usable[0], Path(folder))
        try:
            yield postgres
        finally:
            for data in postgres.running:
                postgres.run("pg_ctl", "stop", "-D", data, "-m", "immediate")
