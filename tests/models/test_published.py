"""The quick part of `python -m benchmarks.published`."""

import numpy as np
import pytest

from benchmarks.published import distributions, range_dcc, rescaling


@pytest.mark.parametrize("book", range_dcc.SINGLE)
@pytest.mark.parametrize("model", range_dcc.SINGLE["Bond"])
def test_hungs_breach_counts(reference_data, book, model):
    counts, _ = range_dcc.count(book, model, range_dcc.CONFIDENCES, mean="sample")
    assert range_dcc.within_tolerance(counts, range_dcc.SINGLE[book][model][1]), counts


def test_hungs_range_dcc(reference_data):
    counts, _ = range_dcc.count("Half of each", "carr-varx", [0.99], correlation="dcc")
    assert range_dcc.within_tolerance(counts, range_dcc.MIXED["carr-varx", 0.99][1][:1]), counts


def test_chang_hung_and_chens_simulation():
    gaps = distributions.breach_rates("σ doubles") - distributions.published("σ doubles")
    assert np.abs(gaps).max() <= 0.25


def test_historical_var_on_the_taiex(reference_data):
    assert rescaling.breach_rates("taiex", "TAIEX", "historical").round(2).tolist() == [5.59, 1.03]
