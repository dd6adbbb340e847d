"""What a release stored must open, whole, in every later one. Never regenerate these fixtures."""

import datetime as dt
import shutil
from pathlib import Path

import pytest

from riskdesk.service.desk import Desk
from riskdesk.store import prices

RELEASES = sorted((Path(__file__).parent / "fixtures").glob("format-*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def desk(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "desk"))
    return Path.cwd()


def assert_whole(cli):
    for date in ("2018-10-15", "2018-10-16"):
        found = cli("verify", date, "--json").json
        assert (found["differences"], found["damaged_files"]) == ([], [])
        assert found["figures"] > 1000
    assert "Being hedged" in cli("runs", "--date", "2018-10-15").out
    assert "viewer" in cli("user", "list").out
    db = Desk.open(Path("riskdesk.toml")).db
    corrected = prices.load_prices(db, ["IBM"], dt.date(2018, 10, 12), prices.latest_revision(db))
    db.close()
    assert corrected["IBM"][""].close[-1] == 133


def test_a_released_database_and_archive_verify_and_take_a_new_version(desk, cli):
    assert_whole(cli)
    assert cli("run", "--date", "2018-10-16", "--json").json["version"] == 2


def test_a_released_backup_restores(desk, cli):
    (desk / "riskdesk.db").unlink()
    shutil.rmtree(desk / "archive")
    assert cli("restore", "backup.zip").status == 0
    assert_whole(cli)
