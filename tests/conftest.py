import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from riskdesk.cli import main

pytest_plugins = ["tests.support.databases"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("RISKDESK_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RISKDESK_REFERENCE_DATA does not name a folder of real market data")
    return Path(folder).resolve()


@dataclass
class Answer:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process: cli("var", "--json", ...)."""

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["riskdesk", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Answer(stopped.value.code or 0, *capsys.readouterr())

    return run
