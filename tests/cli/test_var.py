"""`var`, `backtest` and `models` on files, and the Python functions behind the same answers."""

import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import riskdesk
from tests.support.desks import path, weekdays
from tests.support.models import catalogue, clustered_moves

MOVES = clustered_moves(2, 700)
DATES = weekdays(701)
PRICES = pd.DataFrame({"AAA": path(50, MOVES[0]), "NA": path(20, MOVES[1])}, pd.Index(DATES, name="date"))
BOOK = pd.DataFrame({"book": ["Long", "Short"], "symbol": ["AAA", "NA"], "quantity": [1000, -500]})
PNL = np.array([50_000, -10_000]) @ np.expm1(MOVES)


@pytest.fixture
def files(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    BOOK.to_csv(tmp_path / "book.csv", index=False)
    return "--prices", tmp_path / "prices.csv", "--positions", tmp_path / "book.csv"


def test_var_prints_the_documented_json(cli, files):
    answer = cli("var", *files, "--model", "historical", "--json").json
    (result,) = answer.pop("results")
    parts = result.pop("contributions")
    assert answer == {"date": "2018-10-16", "currency": "USD", "value": approx(40_000), "warnings": []}
    var, es = -np.quantile(PNL[-500:], 0.01, method="hazen"), -np.sort(PNL[-500:])[:5].mean()
    assert result == {
        "model": "historical",
        "confidence": 0.99,
        "horizon": 1,
        "var": approx(var),
        "es": approx(es),
    }
    assert [(part["book"], part["symbol"]) for part in parts] == [("Long", "AAA"), ("Short", "NA")]
    assert sum(part["var"] for part in parts) == approx(var)
    assert f"{var:,.2f}" in cli("var", *files, "--model", "historical").out


def test_a_backtest_meets_each_days_pnl_with_the_forecast_of_the_close_before(cli, files, tmp_path):
    answer = cli("backtest", *files, "--model", "historical", "--csv", tmp_path / "days.csv", "--json").json
    days = pd.read_csv(tmp_path / "days.csv")
    var = [-np.quantile(PNL[t - 500 : t], 0.01, method="hazen") for t in range(500, 700)]
    assert list(days.columns) == ["date", "model", "confidence", "var", "es", "pnl"]
    assert days["date"].tolist() == DATES[501:].astype(str).tolist()
    assert days["var"].tolist() == approx(var)
    assert days["pnl"].tolist() == approx(PNL[500:])
    assert answer["results"][0]["breaches"] == np.sum(-PNL[500:] > var)


def test_prices_after_a_date_change_neither_its_var_nor_a_backtest_that_ends_on_it(cli, files):
    models = ["--model", "filtered-blend", "--model", "monte-carlo", "--model", "garch-varx", "--json"]
    date = DATES[560]

    def ask():
        return cli("var", *files, "--date", date, *models).json, cli(
            "backtest", *files, "--end", date, *models
        ).json

    before, latest = ask(), cli("var", *files, *models).json
    changed = PRICES.copy()
    changed.iloc[561:] *= np.random.default_rng(0).uniform(-0.5, 3, (140, 2))
    changed.to_csv(files[1])
    assert ask() == before
    assert cli("var", *files, *models).json != latest


def test_a_backtest_may_end_on_a_weekend(cli, files):
    friday, sunday = (
        cli("backtest", *files, "--end", end, "--json").json for end in ("2018-10-12", "2018-10-14")
    )
    assert sunday == friday


def test_several_models_get_a_league_table_and_a_validation_report(cli, files, tmp_path):
    answer = cli(
        "backtest", *files, "--model", "historical", "--model", "ewma-hd", "--report", tmp_path / "v.html"
    )
    assert "Beats historical" in answer.out
    page = (tmp_path / "v.html").read_text()
    assert "ewma-hd" in page
    assert "from book.csv" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--confidence", "99"], "such as 0.99"),
        (["--confidence", "nan"], "such as 0.99"),
        (["--horizon", "0"], "from 1 to 250"),
        (["--window", "5"], "window"),
        (["--model", "historic"], "Did you mean 'historical'"),
        (["--set", "decay"], "KEY=VALUE"),
        (["--date", "2019-10-16"], "cannot be valued"),
        (["--currency", "EUR", "--date-order", "sideways"], "date_order"),
        (["--currency", "dollars"], "not a currency code"),
        (["--prices", "absent.csv"], "absent.csv"),
    ],
)
@pytest.mark.parametrize("as_json", [[], ["--json"]])
def test_bad_input_is_exit_two_with_a_message(cli, files, arguments, message, as_json):
    answer = cli("var", *files, *arguments, *as_json)
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


def test_a_setting_goes_to_the_models_that_have_a_use_for_it(cli, files):
    def figures(*arguments):
        return [result["var"] for result in cli("var", *files, *arguments, "--json").json["results"]]

    plain, smoothed = ("--model", "historical"), ("--model", "garch-normal", "--set", "correlation=ewma")
    assert figures(*plain, *smoothed) == figures(*plain) + figures(*smoothed)
    assert figures(*smoothed) != figures(*smoothed[:2])


def test_var_refuses_a_position_that_it_cannot_value(cli, files):
    files[3].write_text("symbol,quantity\nAAA,1\nAAB,2\n")
    answer = cli("var", *files)
    assert answer.status == 2
    assert "AAB cannot be valued" in answer.err


def test_models_lists_the_catalogue_with_a_desks_own(cli, tmp_path):
    config = tmp_path / "riskdesk.toml"
    config.write_text(
        '[desk]\nname="D"\n[positions]\npath="p.csv"\n[models.mine]\nbase="ewma-hd"\ndecay=0.97\n'
    )
    *shipped, mine = cli("models", "--config", config, "--json").json["models"]
    assert [model["name"] for model in shipped] == list(catalogue().names)
    assert all(model["suits"] and model["fails"] for model in shipped)
    assert mine["parts"] == {
        "engine": "historical",
        "volatility": "ewma",
        "tail": "harrell-davis",
        "decay": "0.97",
    }


def test_python_gives_the_commands_answers_from_frames_or_files(cli, files):
    expected = cli("var", *files, "--json").json["results"][0]
    read = riskdesk.read_prices(files[1]), riskdesk.read_positions(files[3])
    for prices, positions in ((PRICES, BOOK), (files[1], files[3]), read):
        found = riskdesk.var(prices, positions)
        assert found.results["var"].item() == approx(expected["var"], rel=1e-6)
        assert found.contributions["var"].sum() == approx(expected["var"], rel=1e-6)
    tested = riskdesk.backtest(PRICES, BOOK, model="historical", confidence=[0.95, 0.99])
    assert tested.results["observations"].tolist() == [200, 200]
    assert tested.days["pnl"][:200].tolist() == approx(PNL[500:])
    with pytest.raises(riskdesk.InputError, match="not a date"):
        riskdesk.var(PRICES, BOOK, date="yesterday")


@pytest.mark.parametrize(
    "prices",
    [
        PRICES["AAA"],
        PRICES.set_axis(PRICES.index.date),
        PRICES.reset_index().set_index("date", drop=False),
        PRICES.reset_index().sample(frac=1, random_state=0),
    ],
)
def test_python_takes_prices_as_pandas_leaves_them(prices):
    found = riskdesk.var(prices, BOOK[:1], model="historical", date=PRICES.index.to_numpy()[-1])
    expected = -np.quantile(50_000 * np.expm1(MOVES[0, -500:]), 0.01, method="hazen")
    assert found.results["var"].item() == approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": {"AAA": 1}}, "one DataFrame each, not a dict"),
        ({"prices": [PRICES, PRICES]}, "one DataFrame each"),
        ({"model": None}, "model is a name"),
        ({"confidence": "99%"}, "such as 0.99"),
        ({"horizon": [1, 10]}, "one whole number"),
        ({"date": 20181016}, "not a date"),
        ({"date": pd.NaT}, "not a date"),
        ({"settings": "mean=sample"}, "is a dict"),
    ],
)
def test_python_refuses_an_argument_of_the_wrong_kind(arguments, message):
    with pytest.raises(riskdesk.InputError, match=message):
        riskdesk.var(**{"prices": PRICES, "positions": BOOK} | arguments)


def test_the_version_is_printed(cli):
    assert cli("--version").out == f"riskdesk {version('riskdesk')}\n"


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "riskdesk", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "numba", "sqlalchemy", "matplotlib"}


def test_weekends_filled_forward_do_not_water_the_window_down():
    closes = path(100, np.random.default_rng(0).normal(0, 0.01, 600))
    traded = pd.DataFrame({"A": closes}, pd.bdate_range(end="2018-10-12", periods=601, name="date"))
    filled = traded.reindex(pd.date_range(traded.index[0], "2018-10-14", name="date")).ffill()
    held = pd.DataFrame({"symbol": ["A"], "quantity": [100]})
    found, expected = (riskdesk.var(prices, held, model="delta-normal") for prices in (filled, traded))
    assert found.date == expected.date
    pd.testing.assert_frame_equal(found.results, expected.results)
    filled.iloc[-1] += 1
    assert str(riskdesk.var(filled, held, model="delta-normal").date) == "2018-10-14"
