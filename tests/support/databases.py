"""Fixtures for an empty database, on SQLite and on a real PostgreSQL that the tests run themselves."""

import itertools
import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from riskdesk.store.database import Database


def _binaries():
    on_path = [Path(found).resolve()] if (found := shutil.which("initdb")) else []
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    return next((initdb.parent for initdb in on_path + debian), None)


class Postgres:
    """A private cluster, reached through a socket in its own folder so that no port can clash."""

    def __init__(self, binaries):
        self.binaries = binaries
        self.folder = Path(tempfile.mkdtemp(prefix="riskdesk-pg-"))
        self.numbers = itertools.count()
        self.account = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            self.account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
        self._call("initdb", "-U", "riskdesk", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")

    def _call(self, program, *arguments, check=True):
        command = [self.binaries / program, "-D", self.folder / "data", *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **self.account)
        assert not (check and done.returncode), done.stdout + done.stderr

    def start(self):
        options = f"-k {self.folder} -c listen_addresses= -c fsync=off -c shared_buffers=16MB"
        self._call("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", options)

    def stop(self, mode="fast"):
        self._call("pg_ctl", "stop", "-w", "-m", mode, check=False)

    def new_url(self):
        import psycopg

        name = f"desk{next(self.numbers)}"
        with psycopg.connect(
            host=str(self.folder), user="riskdesk", dbname="postgres", autocommit=True
        ) as admin:
            admin.execute(f"CREATE DATABASE {name}")
        return f"postgresql://riskdesk@/{name}?host={self.folder}"


@contextmanager
def running_postgres():
    cluster = Postgres(_binaries())
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop("immediate")
        shutil.rmtree(cluster.folder)


_cluster = pytest.StashKey[Postgres]()


@pytest.fixture
def postgres(request):
    """One cluster for each test process, however many modules import this fixture."""
    config = request.config
    if _cluster not in config.stash:
        if not _binaries():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL's initdb is not installed")
        cleanup = ExitStack()
        config.add_cleanup(cleanup.close)
        config.stash[_cluster] = cleanup.enter_context(running_postgres())
    return config.stash[_cluster]


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/riskdesk.db"
    return request.getfixturevalue("postgres").new_url()


@pytest.fixture
def database(database_url):
    db = Database(database_url)
    yield db
    db.close()
