import shutil

from riskdesk.feeds.sources.base import table
from riskdesk.feeds.sources.yahoo import Yahoo
from riskdesk.service.desk import Desk
from riskdesk.service.doctor import Finding, examine
from riskdesk.store.prices import latest_revision
from tests.support.configured import SCHEDULE, Clock, email_table, write_desk
from tests.support.mail import free_port


def failures(answer):
    found = {}
    for check in answer.json["checks"]:
        if check["state"] == "fail":
            found[check["topic"]] = found.get(check["topic"], "") + check["text"]
    return found


def test_a_sound_desk_passes_and_nothing_is_sent_or_stored(cli, mail, tmp_path):
    config = write_desk(tmp_path, SCHEDULE, email_table(mail.port), '[[limits]]\nbook = "Lnog"\namount = 1')
    answer = cli("doctor", "--config", config)
    assert answer.status == 0
    assert "AAA, BBB and CCC" in answer.out and "The next report" in answer.out and "in Lnog" in answer.out
    assert mail.received == [] and latest_revision(Desk.open(config).db) == 0
    assert list((tmp_path / "archive").iterdir()) == []


def test_each_fault_is_found_in_one_go(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("TIINGO_API_KEY", raising=False)
    service = f'[[sources]]\nkind = "tiingo"\nsymbols = ["AAA"]\nbase_url = "http://127.0.0.1:{free_port()}"'
    config = write_desk(tmp_path, service, email_table(free_port()), '[report]\nlogo = "absent.png"')
    (tmp_path / "riskdesk.db").write_text("not a database " * 100)
    (tmp_path / "archive").touch()
    (tmp_path / "positions.csv").unlink()
    shutil.rmtree(tmp_path / "prices")

    answer = cli("doctor", "--config", config, "--json")

    found = failures(answer)
    assert (answer.status, answer.json["ok"]) == (1, False)
    assert set(found) == {"database", "archive", "positions", "sources", "mail", "fonts"}
    assert "key is not set" in found["sources"] and "prices" in found["sources"]
    assert "email.host and email.port" in found["mail"]


def test_a_bad_configuration_is_bad_input(cli, tmp_path):
    answer = cli("doctor", "--config", write_desk(tmp_path, "[shedule]"), "--json")
    assert answer.status == 2 and "Did you mean 'schedule'" in failures(answer)["configuration"]


def test_a_price_service_is_tried_on_one_symbol(tmp_path, monkeypatch):
    asked = []

    def prices(source, http, request):
        asked.append((request.code, (request.date - request.first).days))
        return table([(str(request.date), 101.0)])

    monkeypatch.setattr(Yahoo, "prices", prices)
    config = write_desk(tmp_path, f'[[sources]]\nkind = "yahoo"\nbase_url = "http://127.0.0.1:{free_port()}"')
    assert Finding("sources", "ok", "yahoo gave prices for AAA.") in list(examine(config, Clock()))
    assert asked == [("AAA", 14)]
