"""The web archive's front page with ten years of reports, against one month of them."""

import datetime as dt
import statistics
import tempfile
import time
from pathlib import Path

from starlette.testclient import TestClient

from riskdesk.service.desk import Desk
from riskdesk.web.app import create_app
from tests.support.configured import DATE, SCHEDULE, Clock, run, write_desk
from tests.support.web import LIMITS, add_history

DAYS = {"month": 21, "ten_years": 2520}
REQUESTS = 60


def _client(folder: Path, days: int) -> TestClient:
    """One real run, and copies of it for the days before."""
    desk = Desk.open(write_desk(folder, LIMITS, SCHEDULE), Clock())
    run(desk)
    add_history(desk, days - 1)
    return TestClient(create_app(desk, on_loopback=True), "http://127.0.0.1", client=("127.0.0.1", 1))


def _milliseconds(client: TestClient, address: str) -> float:
    start = time.process_time()
    client.get(address).raise_for_status()
    return 1000 * (time.process_time() - start)


def measure() -> dict[str, float]:
    """Median CPU time of a request, in process, on SQLite. The pages take turns, so drift falls on all."""
    with tempfile.TemporaryDirectory() as folder:
        month, decade = (_client(Path(folder) / name, days) for name, days in DAYS.items())
        pages = {
            "month_ms": (month, "/"),
            "ten_years_ms": (decade, "/"),
            "old_page_ms": (decade, f"/?until={DATE - dt.timedelta(days=3000)}"),
            "trends_ms": (decade, "/trends"),
        }
        with month, decade:
            rounds = [[_milliseconds(*page) for page in pages.values()] for _ in range(REQUESTS)]
    found = dict(zip(pages, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    return found | {"ratio": found["ten_years_ms"] / found["month_ms"]}


def main() -> None:
    found = measure()
    print("The archive's pages, CPU time")
    print(f"  index, one month          {found['month_ms']:7.1f} ms")
    print(f"  index, ten years          {found['ten_years_ms']:7.1f} ms  {found['ratio']:.2f}×")
    print(f"  history, eight years back {found['old_page_ms']:7.1f} ms")
    print(f"  a year's trends           {found['trends_ms']:7.1f} ms")


if __name__ == "__main__":
    main()
