"""Leases: one process at a time does a named job, and a dead one's job passes to the next."""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, extract, func, select

from riskdesk.errors import RiskdeskError
from riskdesk.store.database import Database, DatabaseUnavailable
from riskdesk.store.tables import leases

log = logging.getLogger(__name__)

LEASE_SECONDS = 30.0
RENEW_SECONDS = 5.0


class LeaseLost(RiskdeskError):
    """This process stalled for so long that another took its work over."""


@dataclass(frozen=True)
class Lease:
    db: Database
    name: str
    token: str

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A write that happens only while the lease is still ours. It also renews the lease."""
        with self.db.write() as connection:
            renewal = leases.update().where(self._ours).values(expires=_now(connection) + LEASE_SECONDS)
            if not connection.execute(renewal).rowcount:
                raise LeaseLost(f"Another process has taken over the {self.name}, because this one stalled.")
            yield connection

    def renew(self) -> None:
        with self.write():
            pass

    def release(self) -> None:
        with suppress(DatabaseUnavailable), self.db.write() as connection:  # else it simply expires
            connection.execute(leases.delete().where(self._ours))

    @property
    def _ours(self) -> ColumnElement[bool]:
        return (leases.c.name == self.name) & (leases.c.token == self.token)


@contextmanager
def hold(db: Database, name: str) -> Iterator[Lease | None]:
    """The lease, renewed in the background until the block ends; or None if a live process has it."""
    lease = _claim(db, name)
    if lease is None:
        yield None
        return
    done = threading.Event()
    threading.Thread(target=_keep, args=(lease, done), name=f"lease-{name}", daemon=True).start()
    try:
        yield lease
    finally:
        done.set()
        lease.release()


def surrender_all(db: Database) -> None:
    """Give up this process's leases, so that its successor need not wait and its threads cannot write."""
    with suppress(DatabaseUnavailable), db.write() as connection:
        connection.execute(leases.delete().filter_by(machine=_machine(), pid=os.getpid()))


def _claim(db: Database, name: str) -> Lease | None:
    with db.write() as connection:
        now = _now(connection)
        holder = connection.execute(select(leases).filter_by(name=name)).first()
        if holder and holder.expires > now and not _is_dead(holder):
            return None
        lease = Lease(db, name, secrets.token_hex(16))
        connection.execute(leases.delete().filter_by(name=name))
        owner = {"token": lease.token, "machine": _machine(), "pid": os.getpid()}
        connection.execute(leases.insert().values(name=name, expires=now + LEASE_SECONDS, **owner))
        return lease


def _keep(lease: Lease, done: threading.Event) -> None:
    while not done.wait(RENEW_SECONDS):
        try:
            lease.renew()
        except LeaseLost:
            return
        except DatabaseUnavailable as error:
            log.debug("The %s lease was not renewed: %s", lease.name, error)


def _now(connection: Connection) -> float:
    """The database's time, which machines that disagree about the time still share."""
    if connection.dialect.name == "sqlite":
        return time.time()
    return float(connection.execute(select(extract("epoch", func.clock_timestamp()))).scalar_one())


@cache
def _machine() -> str:
    """Names the place within which process ids mean the same: containers can share a host name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _is_dead(holder: Row[Any]) -> bool:
    """Known at once for a process on this machine; any other's lease has to expire."""
    if os.name != "posix" or holder.machine != _machine():
        return False
    try:
        os.kill(holder.pid, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
