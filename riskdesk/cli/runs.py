"""`run`, `runs`, `verify`, `sign-off` and `comment`."""

import datetime as dt
import getpass
import os
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskdesk.cli.options import DEFAULT_CONFIG, Config, Json, date_argument, date_option
from riskdesk.cli.output import print_json, print_table, print_warnings
from riskdesk.errors import InputError

if TYPE_CHECKING:
    from riskdesk.analysis.result import Result
    from riskdesk.service.desk import Desk
    from riskdesk.store.outbox import Delivery
    from riskdesk.store.runs import Run, RunRequest

commands = typer.Typer()

Date = Annotated[dt.date, date_argument("The report's date.")]
Version = Annotated[int | None, typer.Option("--version", metavar="N", help="Default: the latest.")]

FAILED, INCOMPLETE = 1, 3


def who() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def _plain(record: Any) -> dict[str, Any]:
    return {
        key: value.isoformat() if isinstance(value, dt.date) else value
        for key, value in asdict(record).items()
    }


@commands.command()
def run(
    config: Config = DEFAULT_CONFIG,
    date: Annotated[dt.date | None, date_option("--date", help="Default: the latest close.")] = None,
    to: Annotated[
        dt.date | None, date_option("--to", help="Run each trading day from --date to this.")
    ] = None,
    no_email: Annotated[
        bool, typer.Option("--no-email", help="Archive the report but send nothing.")
    ] = False,
    refetch: Annotated[
        bool, typer.Option("--refetch", help="Ask the sources again for stored prices.")
    ] = False,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; it stays on record.")] = "",
    as_json: Json = False,
) -> None:
    """Fetch, compute, archive and send. Run again for a date, it makes the next version."""
    from riskdesk.service.desk import Desk
    from riskdesk.service.runs import RunRequest, trading_days

    if to and not date:
        raise InputError("--to needs --date, the first day of the range.")
    desk = Desk.open(config)
    request = RunRequest(who(), reason, refetch, send=not no_email)
    documents, undelivered = [], False
    for day in trading_days(desk, date, to):
        finished = _run_and_send(desk, day, request)
        result, document = _describe(desk, finished)
        documents.append(document)
        if not as_json:
            _print_run(result, document)
        undelivered |= _print_undelivered(document["deliveries"])
    if as_json:
        print_json({"runs": documents} if to else documents[0])
    incomplete = any(document["status"] == "incomplete" for document in documents)
    raise typer.Exit(FAILED if undelivered else INCOMPLETE if incomplete else 0)


def _run_and_send(desk: "Desk", day: dt.date, request: "RunRequest") -> "Run":
    from rich.console import Console
    from rich.progress import Progress

    from riskdesk.service.delivery import flush
    from riskdesk.service.runs import run_now
    from riskdesk.service.worker import RunFailed

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(str(day), total=1)
        try:
            finished = run_now(
                desk,
                day,
                request,
                lambda stage, done: bar.update(task, description=f"{day}: {stage}", completed=done),
            )
        except RunFailed:
            if request.send:
                flush(desk)  # the operators' alert
            raise
        if request.send:
            bar.update(task, description=f"{day}: mail")
            flush(desk)
    return finished


def _describe(desk: "Desk", run: "Run") -> tuple["Result", dict[str, Any]]:
    from riskdesk.service.reports import file_path, load_result, require_report
    from riskdesk.service.runs import run_deliveries, run_log

    report = require_report(desk, run.date, run.version)
    result = load_result(desk, report)
    paths = {kind: file_path(desk, report, f"report.{kind}") for kind in ("pdf", "html", "xlsx", "json")}
    document = result.document()
    logged = [line.text for line in run_log(desk, run.id) if line.level == "warning"]
    return result, document | {
        "warnings": list(dict.fromkeys([*logged, *document["warnings"]])),
        "files": {kind: path and str(path) for kind, path in paths.items()},
        "deliveries": [_delivery(each) for each in run_deliveries(desk, run.id) if each.kind == "report"],
    }


def _delivery(delivery: "Delivery") -> dict[str, Any]:
    shown = ("recipient", "state", "attempts", "detail", "at", "subject", "message_id")
    return {key: value for key, value in _plain(delivery).items() if key in shown}


def _print_run(result: "Result", document: dict[str, Any]) -> None:
    from riskdesk.report.formats import confidence, number

    print_warnings(document["warnings"])
    status = result.status if result.status == "complete" else "INCOMPLETE"
    print(f"{result.desk}, {result.date}, version {result.version}: {status}")
    if headline := result.headline:
        figure = f"{number(headline.var)} {result.currency}"
        print(f"  {confidence(result.confidence)} 1-day VaR: {figure} ({headline.model})")
    for limit in result.breached_limits:
        print(f"  LIMIT BREACH: {limit.name}")
    for kind, path in document["files"].items():
        print(f"  {kind.upper():4} {path or 'not made'}")
    if sent := [each["recipient"] for each in document["deliveries"] if each["state"] == "sent"]:
        print(f"  Sent to {', '.join(dict.fromkeys(sent))}")


def _print_undelivered(deliveries: list[dict[str, Any]]) -> bool:
    unsent = [each for each in deliveries if each["state"] != "sent"]
    for each in unsent:
        print(
            f"riskdesk: NOT SENT to {each['recipient']}: {each['detail'] or 'the outbox is busy.'}",
            file=sys.stderr,
        )
    if any(each["state"] == "pending" for each in unsent):
        print(
            "riskdesk: The report is archived, and its email stays in the outbox. "
            "`riskdesk serve` keeps trying; `riskdesk send` tries now.",
            file=sys.stderr,
        )
    return bool(unsent)


@commands.command()
def send(config: Config = DEFAULT_CONFIG) -> None:
    """Try again now to send what is waiting in the outbox."""
    from riskdesk.service.delivery import flush
    from riskdesk.service.desk import Desk

    tried = flush(Desk.open(config))
    for each in tried:
        if each.state == "sent":
            print(f"Sent to {each.recipient}: {each.subject}")
    if not tried:
        print("The outbox is empty.")
    raise typer.Exit(FAILED if _print_undelivered([_delivery(each) for each in tried]) else 0)


@commands.command()
def runs(
    config: Config = DEFAULT_CONFIG,
    date: Annotated[
        dt.date | None, date_option("--date", help="Only this date's, with logs and mail.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="How many to list.")] = 30,
    as_json: Json = False,
) -> None:
    """List the latest runs, newest first."""
    from riskdesk.report.formats import number, one_line, shorten
    from riskdesk.service.desk import Desk
    from riskdesk.service.reports import find_report
    from riskdesk.service.runs import list_runs, run_deliveries, run_log

    desk = Desk.open(config)
    documents, rows = [], []
    for each in list_runs(desk, date, limit):
        report = find_report(desk, each.date, each.version) if each.version else None
        var = report.summary.var if report else None
        mail = run_deliveries(desk, each.id)
        log = [_plain(line) for line in run_log(desk, each.id)]
        documents.append(_plain(each) | {"var": var, "deliveries": list(map(_delivery, mail)), "log": log})
        states = [delivery.state for delivery in mail if delivery.kind == "report"]
        state = each.status or ("retrying" if each.state == "queued" and each.error else each.state)
        rows.append(
            [
                *(str(each.id), str(each.date), str(each.version or ""), state),
                f"{each.requested_at.astimezone(desk.settings.timetable.zone):%Y-%m-%d %H:%M}",
                *(each.who, shorten(one_line(each.error or each.reason), 60)),
                ", ".join(f"{states.count(state)} {state}" for state in sorted(set(states))),
                "" if var is None else number(var),
            ]
        )
    if as_json:
        print_json({"runs": documents})
    elif not rows:
        print("There are no runs. Make one with `riskdesk run`.")
    else:
        print_table(
            ["Run", "Date", "Version", "Status", "Asked", "By", "Note", "Mail", "VaR"], rows, text_columns=8
        )
        if date:
            _print_details(desk, date, documents)


def _print_details(desk: "Desk", date: dt.date, documents: list[dict[str, Any]]) -> None:
    from riskdesk.service.remarks import remarks_on

    for document in reversed(documents):
        print(f"Run {document['id']} (times in UTC)")
        for line in document["log"]:
            print(f"  {line['at'][:19]} {line['level']}: {line['text']}")
        for each in document["deliveries"]:
            print(f"  {each['at'][:19]} mail to {each['recipient']}: {each['state']} {each['detail']}")
    for remark in remarks_on(desk, date):
        about = f"{remark.kind} {remark.subject}".strip()
        print(
            f"{remark.at:%Y-%m-%dT%H:%M:%S} {remark.author}, {about}, version {remark.version}. {remark.text}"
        )


@commands.command()
def verify(
    date: Date, config: Config = DEFAULT_CONFIG, version: Version = None, as_json: Json = False
) -> None:
    """Recompute a report from its recorded inputs, and check its figures and files."""
    from riskdesk.service.desk import Desk
    from riskdesk.service.reports import require_report
    from riskdesk.service.verify import verify

    desk = Desk.open(config)
    report = require_report(desk, date, version)
    found = verify(desk, report)
    if as_json:
        print_json({"date": str(date), "version": report.version, "verified": found.ok, **asdict(found)})
    elif found.ok:
        print(
            f"{date} version {report.version} is verified: {found.figures:,} figures recomputed alike, "
            f"and {len(report.files)} files match their checksums."
        )
    else:
        print(
            f"{date} version {report.version} FAILS: {len(found.differences):,} of {found.figures:,} figures "
            f"and {len(found.damaged_files)} of {len(report.files)} files differ."
        )
        for problem in (*found.damaged_files, *found.differences[:10]):
            print(f"  {problem}")
    raise typer.Exit(0 if found.ok else FAILED)


@commands.command("sign-off")
def sign_off(
    date: Date,
    text: Annotated[str, typer.Argument(metavar="[TEXT]", help="A remark.")] = "",
    config: Config = DEFAULT_CONFIG,
    version: Version = None,
) -> None:
    """Put on record that you have reviewed a report."""
    from riskdesk.service import remarks
    from riskdesk.service.desk import Desk
    from riskdesk.service.reports import require_report

    desk = Desk.open(config)
    remark = remarks.sign_off(desk, require_report(desk, date, version), who(), text)
    print(f"{remark.author} signed off {date} version {remark.version}. The next report will show it.")


@commands.command()
def comment(
    date: Date,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="The cause, or what is being done.")],
    config: Config = DEFAULT_CONFIG,
    limit: Annotated[str | None, typer.Option(metavar="NAME", help="The limit to comment on.")] = None,
    breach: Annotated[
        dt.date | None, date_option("--breach", help="The backtest breach's day. Default: DATE.")
    ] = None,
    version: Version = None,
) -> None:
    """Comment on a report's limit, or else on a backtest breach."""
    from riskdesk.service import remarks
    from riskdesk.service.desk import Desk
    from riskdesk.service.reports import require_report

    if limit is not None and breach:
        raise InputError("Give --limit or --breach, not both.")
    desk = Desk.open(config)
    report = require_report(desk, date, version)
    if limit is not None:
        remarks.comment_on_limit(desk, report, limit, who(), text)
    else:
        remarks.comment_on_backtest(desk, report, breach or date, who(), text)
    print("The comment is on record. The next report will show it.")
