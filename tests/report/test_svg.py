from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, strategies

from wismc_dist.report.figures.chart import Chart, Line
from wismc_dist.report.figures.svg import svg_of
from wismc_dist.report.figures.ticks import date_ticks, number_ticks


def test_a_point_lies_at_the_ticks_of_its_values_and_a_nan_parts_the_line():
    line = Line([0, 2, 3, 4, 10], [1, 4, np.nan, 2, 5], "<b> & co", colour="#123456")
    root = ElementTree.fromstring(svg_of(Chart("a < b", "x", "y", [line], xticks={2: "two"}, yticks={4: "four"})))
    texts = {text.text: text for text in root.iterfind("{*}text")}
    assert {"a < b", "<b> & co"} <= texts.keys()
    _, first, second = root.find("{*}svg/{*}path[@stroke='#123456']").get("d").split("M")
    (_, lower), (x, y) = (map(float, point.split(",")) for point in first.split())
    assert (x, y + 3) == pytest.approx((float(texts["two"].get("x")), float(texts["four"].get("y"))), abs=0.11)
    assert lower > y
    assert len(second.split()) == 2


@pytest.mark.parametrize("y", [[0, 0], [np.nan, np.nan], [1e-12, 2e-12], [-3e11, 1]])
def test_flat_empty_tiny_and_huge_values_are_drawn(y):
    assert "nan" not in svg_of(Chart("", "", "", [Line([1, 2], y, marker="o")]))


@given(strategies.integers(-9, 11), strategies.floats(-20, 20), strategies.floats(1, 10))
def test_each_tick_says_its_own_value(power, start, span):
    ticks = number_ticks(start * 10.0**power, (start + span) * 10.0**power)
    assert 2 <= len(ticks) <= 7
    for value, label in ticks.items():
        text = label.replace("\N{MINUS SIGN}", "-").replace(",", "")
        number = float(text.replace("k", "e3").replace("M", "e6").replace("G", "e9"))
        assert number == pytest.approx(value, abs=span * 10.0**power / 100)


def test_dates_fall_on_round_months():
    first, last = np.array(["2024-01-01", "2024-12-20"], "M8[D]").astype(int)
    assert date_ticks(first, last) == {
        first + days: f"{month} 2024" for days, month in [(0, "Jan"), (91, "Apr"), (182, "Jul"), (274, "Oct")]
    }
