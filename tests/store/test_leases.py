import subprocess
import time

import pytest
from sqlalchemy import select

from riskdesk.store import leases, tables
from riskdesk.store.leases import LeaseLost, hold


def alter(database, **values):
    with database.write() as connection:
        connection.execute(tables.leases.update().values(values))


def dead_pid():
    with subprocess.Popen(["true"]) as process:
        return process.pid


def test_a_lease_has_one_holder_at_a_time(database):
    with hold(database, "run") as first, hold(database, "run") as second, hold(database, "outbox") as other:
        assert first and other and second is None
    with hold(database, "run") as later:
        assert later


def test_a_stalled_holder_can_neither_write_nor_free_its_successors_lease(database):
    with hold(database, "run") as stalled:
        alter(database, expires=0)
        with hold(database, "run") as successor:
            with pytest.raises(LeaseLost), stalled.write():
                pytest.fail("the write was let through")
            stalled.release()
            successor.renew()


def test_a_dead_process_on_this_machine_loses_its_lease_at_once(database):
    with hold(database, "run"):
        alter(database, pid=dead_pid())
        with hold(database, "run") as successor:
            assert successor


def test_a_process_id_says_nothing_about_another_machine(database):
    with hold(database, "run"):
        alter(database, pid=dead_pid(), machine="elsewhere")
        with hold(database, "run") as rival:
            assert rival is None


def test_a_lease_is_renewed_in_the_background_and_lasts_under_a_minute(database, monkeypatch):
    monkeypatch.setattr(leases, "RENEW_SECONDS", 0.01)
    with hold(database, "run"):
        alter(database, expires=0)
        for _ in range(3000):
            with database.read() as connection:
                if expires := connection.scalar(select(tables.leases.c.expires)):
                    break
            time.sleep(0.01)
    assert 0 < expires < time.time() + 45
