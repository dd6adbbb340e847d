import datetime as dt
import shutil
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select

from riskdesk.errors import RiskdeskError
from riskdesk.store import runs, tables
from riskdesk.store.database import Database, DatabaseUnavailable
from riskdesk.store.runs import RunRequest

NOW = dt.datetime(2018, 10, 17, 6, 30, tzinfo=dt.timezone(dt.timedelta(hours=8)))


def add_run(connection, who="tester"):
    return runs.enqueue(connection, NOW.date(), RunRequest(who), NOW)


def count_runs(connection):
    return connection.scalar(select(func.count()).select_from(tables.runs))


def test_the_migrations_build_the_tables_that_the_code_declares(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_database_from_a_newer_release_is_refused(database, database_url):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(RiskdeskError, match="newer release"):
        Database(database_url)


def test_several_can_open_a_new_database_at_once(database_url):
    together = threading.Barrier(4)

    def open_and_write(_):
        together.wait()
        db = Database(database_url)
        with db.write() as connection:
            run_id = add_run(connection)
        db.close()
        return run_id

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(open_and_write, range(4))) == [1, 2, 3, 4]


def test_what_a_writer_has_read_stays_true_until_it_commits(database):
    def add_the_next(_):
        with database.write() as connection:
            add_run(connection, who=str(count_runs(connection)))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_the_next, range(20)))
    with database.read() as connection:
        assert sorted(int(run.who) for run in runs.find(connection)) == list(range(20))


def test_a_reader_keeps_one_view_while_others_write(database):
    with database.read() as reader:
        assert count_runs(reader) == 0
        with database.write() as writer:
            add_run(writer)
        assert count_runs(reader) == 0


def test_a_failed_write_stores_nothing(database):
    with pytest.raises(ZeroDivisionError), database.write() as connection:
        add_run(connection)
        raise ZeroDivisionError
    with database.read() as connection:
        assert count_runs(connection) == 0


def test_a_time_comes_back_as_the_same_moment(database):
    with database.write() as connection:
        assert runs.get(connection, add_run(connection)).requested_at == NOW


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    (path := tmp_path / "notes.db").write_text("not a database " * 100)
    with pytest.raises(DatabaseUnavailable, match=r"notes\.db cannot be used: file is not a database"):
        Database(f"sqlite:///{path}")
    assert path.read_text() == "not a database " * 100


@pytest.mark.parametrize(
    "url", ["postgresql://me:hunter2@/risk?host={}", "postgresql:///risk?host={}&password=hunter2"]
)
def test_an_error_does_not_show_the_password(url, tmp_path):
    with pytest.raises(DatabaseUnavailable, match="risk") as raised:
        Database(url.format(tmp_path))
    assert "hunter2" not in str(raised.value)


def test_after_a_command_the_sqlite_file_alone_holds_its_work(tmp_path):
    (tmp_path / "riskdesk.toml").write_text('[desk]\nname = "A"\n[positions]\npath = "positions.csv"\n')
    command = [sys.executable, "-m", "riskdesk", "user", "add", "reader", "--no-password"]
    subprocess.run(command, cwd=tmp_path, check=True)
    copy = shutil.copy(tmp_path / "riskdesk.db", tmp_path / "copy.db")
    with closing(sqlite3.connect(copy)) as connection:
        assert connection.execute("SELECT name FROM users").fetchall() == [("reader",)]
