"""A Series of returns gets the checks that bars get. All the returns here are synthetic."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from wismc_dist import InputError
from wismc_dist.market.options import Reading
from wismc_dist.market.return_notes import notes_on_returns
from wismc_dist.market.return_reading import read_returns

DAYS = pd.bdate_range("2012-01-02", periods=1500).as_unit("ns")
MINUTES = pd.date_range("2024-03-01 09:30", periods=1500, freq="min").as_unit("ns")
ZONED = pd.date_range("2024-03-01", periods=1500, freq="h", tz="America/New_York").as_unit("ns")
VALUES = 0.01 * np.random.default_rng(0).standard_t(5, 1500)
INDEXES = {
    "periods": (MINUTES.to_period("min"), MINUTES),
    "written times": (MINUTES.astype(str), MINUTES),
    "written dates": (DAYS.strftime("%Y-%m-%d"), DAYS),
    "day first": (DAYS.strftime("%d/%m/%Y"), DAYS),
    "month's name": (DAYS.strftime("%b %d, %Y"), DAYS),
    "written offsets": (ZONED.astype(str), ZONED),
    "date objects": (pd.Index(DAYS.date), DAYS),
    "datetime objects": (pd.Index(ZONED.to_pydatetime(), object), ZONED),
    "categories": (pd.CategoricalIndex(DAYS), DAYS),
    "arrow": (pd.Index(DAYS, "timestamp[ns][pyarrow]"), DAYS),
    "packed dates": (DAYS.strftime("%Y%m%d").astype(int), DAYS),
    "seconds": (pd.Index(ZONED.asi8 // 10**9), ZONED),
    "milliseconds as floats": (pd.Index(ZONED.asi8 // 10**6, float), ZONED),
    "nanoseconds": (pd.Index(ZONED.asi8), ZONED),
    "symbol and time": (pd.MultiIndex.from_product([["AAA"], DAYS]), DAYS),
    "day and time": (pd.MultiIndex.from_arrays([MINUTES.date, MINUTES]), MINUTES),
    "day and time of day": (pd.MultiIndex.from_arrays([MINUTES.date, MINUTES.time]), MINUTES),
}


def fitted(returns, **options):
    return wismc_dist.fit(returns, states=3, levels=2, **options)


def noted(returns):
    notes = notes_on_returns(read_returns(returns, Reading()))
    return [note.text for note in notes if note.warning and not note.text.startswith("Only")]


def said(fit, pieces, about):
    """Return the distinct warnings that hold some words, as a fit follows each piece in turn."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for piece in pieces:
            fit = fit.update(piece)
    return sorted({text for warning in caught if about in (text := str(warning.message))})


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_of_times_is_the_returns_own_time(kind):
    index, times = INDEXES[kind]
    returns = pd.Series(VALUES, index)
    fit = fitted(returns.iloc[:-100]).update(returns.iloc[-500:-1]).update(returns.iloc[-1:])
    assert fit.filter()["time"].tolist() == times.tolist()
    for disordered in returns.iloc[::-1], returns.iloc[np.r_[:900, 500:1500]]:
        with pytest.raises(InputError, match="do not rise"):
            fitted(disordered)


@pytest.mark.parametrize(
    "index", [np.arange(1500)[::-1], 20_200_101 + np.arange(1500), [f"row {row}" for row in range(1500)], VALUES]
)
def test_other_labels_are_no_times(index):
    returns = read_returns(pd.Series(VALUES, index), Reading())
    assert (returns.dated, returns.notes) == (False, ())


def test_several_symbols_are_refused():
    for index in [["AAA", "BBB"], DAYS[:750]], [DAYS[:750], ["AAA", "BBB"]]:
        with pytest.raises(InputError, match="of 2: AAA, BBB"):
            fitted(pd.Series(VALUES, pd.MultiIndex.from_product(index)))


def test_an_index_that_cannot_be_read_is_named():
    returns = pd.Series(VALUES, [*DAYS[:-1].astype(str), "2017-13-45"])
    assert "return 1,499 has the label '2017-13-45'" in noted(returns)[0]
    with pytest.raises(InputError, match=r"have times.*2017-13-45"):
        fitted(returns.iloc[:-9]).update(returns.iloc[-9:])


def test_a_new_date_is_read_in_the_order_of_the_fitted_ones():
    returns = pd.Series(VALUES, DAYS.strftime("%d/%m/%Y"))
    row = DAYS.get_loc("2017-03-02")
    assert fitted(returns.iloc[:row]).update(returns.iloc[row : row + 1]).filter()["time"].iloc[-1] == DAYS[row]


def test_a_time_format_reads_any_index():
    fit = fitted(pd.Series(VALUES, DAYS.strftime("%j of %Y")), time_format="%j of %Y")
    assert fit.filter()["time"].tolist() == DAYS.tolist()


@pytest.mark.parametrize("index", [DAYS.to_period("D"), DAYS.strftime("%d/%m/%Y")])
def test_a_saved_fit_without_times_still_numbers_new_returns(index, tmp_path):
    row = DAYS.get_loc("2017-03-02")
    fitted(VALUES[:row]).save(tmp_path / "fit.wismc")
    fit = wismc_dist.load(tmp_path / "fit.wismc")
    new = pd.Series(VALUES, index).iloc[row : row + 1]
    assert_frame_equal(fit.update(new).filter(), fit.update(new.to_numpy()).filter())


def test_repeats_and_gaps_among_new_returns_are_warned_of():
    assert said(fitted(VALUES[:1400]), [VALUES[1000:]], "count twice")
    assert not said(fitted(VALUES[:1400]), [VALUES[1400:]], "count twice")
    returns = pd.Series(VALUES, DAYS)
    assert said(fitted(returns[:1400]), [returns[1420:]], f"no returns from {DAYS[1399].isoformat()}")
    assert not said(fitted(returns[:1400]), [returns[1400:]], "no returns")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (1 + VALUES, "gross returns"),
        (np.exp(VALUES.cumsum()), "prices"),
        (VALUES.cumsum() - VALUES.cumsum().mean(), "cumulative"),
        (VALUES**2, "no returns: 0 of"),
        (np.abs(VALUES).round(2), "no returns: 0 of"),
        (np.append((1e6 * np.abs(VALUES)).round(), -1), "no returns: 1 of"),
    ],
)
def test_what_holds_no_returns_is_refused(values, message):
    for call in fitted, fitted(VALUES).update:
        with pytest.raises(InputError, match=message):
            call(values)


@pytest.mark.parametrize("row", [45, 750, 1455])
@pytest.mark.parametrize(("factor", "word"), [(100, "larger"), (0.01, "smaller")])
def test_a_change_of_unit_among_the_fitted_returns_is_placed(row, factor, word):
    values = np.where(np.arange(1500) < row, VALUES, factor * VALUES)
    (text,) = noted(values)
    assert int(text.split(f"times {word} near ")[1].split(".")[0]) == pytest.approx(row, abs=2)


@pytest.mark.parametrize(
    ("change", "about"),
    [(lambda new: 100 * new, "far larger"), (lambda new: new / 100, "far smaller"), (np.abs, "one sign")],
)
def test_new_returns_of_another_kind_are_warned_of_in_any_steps(change, about):
    fit, new = fitted(VALUES[:1400]), change(VALUES[1400:1460])
    (text,) = said(fit, [new[:30], new[30:]], about)
    assert said(fit, new[:, None], about) == [text]
    assert said(fit, [VALUES[1400:]], "Check that") == []


def test_the_warning_lasts_as_long_as_the_wrong_unit():
    assert said(fitted(VALUES[:700]).update(VALUES[700:-1] / 100), [VALUES[-1:] / 100], "far smaller")


@pytest.mark.parametrize("factor", [100, 0.01])
def test_new_prices_in_another_unit_are_warned_of(seasonal_fit, later, factor):
    assert said(seasonal_fit, [later[:1].assign(close=factor * later["close"])], "Split-sized")


@pytest.mark.parametrize(("unit", "name"), [(1, "fractions"), (100, "in percent")])
def test_splits_and_bad_prints_are_named_in_either_unit(unit, name):
    assert noted(unit * VALUES) == []
    values = VALUES.copy()
    values[[300, 301, 900]] = np.log([100, 0.01, 0.5])
    prints, splits = noted(unit * values)
    assert f"three bars: {unit * values[300]:+.3g} at 300. " in prints
    assert f"{name}: {unit * values[900]:+.3g} at 900. " in splits


def test_other_oddities_are_named():
    assert "overlap" in noted(np.convolve(VALUES, np.ones(3)))[0]
    assert "one sign" in noted(np.append(VALUES, np.abs(VALUES[:50])))[0]
    assert "mistyped date" in noted(pd.Series(VALUES, DAYS[:-1].append(pd.DatetimeIndex(["2071-01-01"]))))[0]


def test_a_short_series_gets_the_warning_of_short_bars():
    with pytest.warns(wismc_dist.WismcWarning, match="Only 1,500 bars: the result is noisy"):
        fitted(VALUES)
