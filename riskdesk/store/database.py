"""Transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import time
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from riskdesk.errors import InputError, RiskdeskError
from riskdesk.store.migrate import is_current, upgrade

WRITER_WAIT_SECONDS = 300  # behind another writer, such as a large import
RECONNECT_SECONDS = 20  # long enough for a server to restart

_BEGIN = {
    ("sqlite", "read"): "BEGIN",
    # A deferred transaction that reads and then writes fails at once if another writer came between.
    ("sqlite", "write"): "BEGIN IMMEDIATE",
    ("postgresql", "read"): "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    # The idle limit frees the lock if its holder's machine vanishes. The key spells "riskdesk".
    ("postgresql", "write"): (
        "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;"
        f"SET LOCAL lock_timeout = '{WRITER_WAIT_SECONDS}s';"
        "SET LOCAL idle_in_transaction_session_timeout = '50s';"
        "SELECT pg_advisory_xact_lock(8244247646323635051)"
    ),
}


class DatabaseUnavailable(RiskdeskError):
    """The database could not be reached, or could not do the work just now."""


def database_url(text: str, folder: Path = Path()) -> URL:
    """Check a URL, name its driver, and place a relative SQLite file in `folder`."""
    remedy = "Write sqlite:///riskdesk.db or postgresql://user@host/name."
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise ValueError(f"this is not a database URL. {remedy}") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise ValueError(f"'{backend}' is not supported. {remedy}")
    if url.host or url.database in (None, "", ":memory:"):
        raise ValueError(f"SQLite needs a file, after three slashes. {remedy}")
    return url.set(drivername="sqlite", database=str(folder / Path(str(url.database)).expanduser()))


class Database:
    """Opening one brings its tables up to date.

    Writers take turns, so what a writer has read stays true until it commits. Do not nest writes.
    """

    def __init__(self, url: str, migrate: bool = True) -> None:
        self.url = database_url(url)
        self.engine = _sqlite(self.url) if self.url.drivername == "sqlite" else _postgres(self.url)
        # Also at exit: only on closing does SQLite move its log into the one file that people copy.
        weakref.finalize(self, self.engine.dispose)
        self._patience = 0  # a server that has never answered is not restarting
        with self.read() as connection:
            current = is_current(connection)
        if migrate and not current:
            with self.write() as connection:
                upgrade(connection)
        self._patience = RECONNECT_SECONDS if self.engine.name == "postgresql" else 0

    def __str__(self) -> str:
        """Where the database is, without its password."""
        return self.url.difference_update_query(["password", "sslpassword"]).render_as_string()

    def read(self) -> AbstractContextManager[Connection]:
        """One consistent view, which does not hold writers up."""
        return self._transaction("read")

    def write(self) -> AbstractContextManager[Connection]:
        """Commits at the end of the block, or stores nothing."""
        return self._transaction("write")

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, kind: str) -> Iterator[Connection]:
        try:
            with self._connect() as connection, connection.begin():
                connection.exec_driver_sql(_BEGIN[self.engine.name, kind])
                yield connection
        except exc.DBAPIError as error:
            # SQLite raises the bare DatabaseError for a damaged file.
            broken = type(error) in (exc.OperationalError, exc.InterfaceError, exc.DatabaseError)
            if not (broken or error.connection_invalidated):
                raise
            cause = str(error.orig).strip().partition("\n")[0]
            raise DatabaseUnavailable(f"The database {self} cannot be used: {cause}") from error

    def _connect(self) -> Connection:
        give_up = time.monotonic() + self._patience
        while True:
            try:
                return self.engine.connect()
            except exc.OperationalError:
                if time.monotonic() >= give_up:
                    raise
                time.sleep(0.25)


def _sqlite(url: URL) -> Engine:
    folder = Path(str(url.database)).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"storage.database: cannot make the folder {folder}: {error.strerror}.") from None
    engine = create_engine(
        url, connect_args={"timeout": WRITER_WAIT_SECONDS}, max_overflow=-1, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # we issue BEGIN ourselves, so that DDL rolls back too
        connection.execute("PRAGMA foreign_keys = ON")
        _use_write_ahead_log(connection)

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # When two processes make a new file at once, this statement fails without waiting for the timeout.
    for tries_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.05)


def _postgres(url: URL) -> Engine:
    patience = {
        "connect_timeout": 10,
        "keepalives_idle": 30,
        "keepalives_interval": 10,
        "keepalives_count": 3,
    }
    try:
        return create_engine(
            url,
            connect_args={key: value for key, value in patience.items() if key not in url.query},
            pool_pre_ping=True,
            max_overflow=30,
            hide_parameters=True,
        )
    except ImportError:
        raise InputError("PostgreSQL needs its driver: pip install 'psycopg[binary]'") from None
