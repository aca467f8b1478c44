"""Random bars, written in random dialects, come back as they were."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

HEADERS = [
    (["Date", "Time", "Close", "Volume"], "ascii"),
    (["Datum", "Uhrzeit", "Schlusskurs", "Stück"], "cp1252"),
    (["Date", "Heure", "Clôture", "Quantité"], "cp1252"),
    (["Fecha", "Hora", "Último", "Volumen"], "cp1252"),
    (["Дата", "Время", "Закрытие", "Объём"], "cp1251"),
    (["日期", "时间", "收盘价", "成交量"], "gbk"),
    (["日付", "時刻", "終値", "出来高"], "cp932"),
    (["날짜", "시간", "종가", "거래량"], "cp949"),
]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%b %d, %Y", "%a %d %B %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.000", "%I:%M %p", "%H:%M:%S+02:00"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]


@st.composite
def bars(draw):
    random = np.random.default_rng(draw(st.integers(0, 999)))
    first = pd.Timestamp(draw(st.dates(pd.Timestamp("1995-01-01").date(), pd.Timestamp("2030-01-01").date())))
    start = first + pd.Timedelta(minutes=draw(st.integers(0, 1380)))
    time = [start + pd.Timedelta(days=day, minutes=minute) for day in range(3) for minute in range(15)]
    close = draw(st.sampled_from([3.0, 998.0, 54_321.0])) * np.exp(random.normal(0, 0.003, len(time)).cumsum())
    return pd.DataFrame({"time": time, "close": close.round(2), "volume": random.integers(1, 90_000, len(time))})


def time_cells(draw, time):
    if unit := draw(st.sampled_from([None, None, None, None, 10**9, 10**6, 10**3, 1])):
        return [[str(stamp.value // unit)] for stamp in time]
    date, clock = draw(st.sampled_from(DATES)), draw(st.sampled_from(CLOCKS))
    forms = [date, clock] if draw(st.booleans()) else [f"{date} {clock}"]
    return [[stamp.strftime(form) for form in forms] for stamp in time]


@settings(max_examples=400)
@given(truth=bars(), data=st.data())
def test_random_dialects_read_back(read, assert_true, tmp_path_factory, truth, data):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    (names, code_page), (decimal, thousands) = draw(*HEADERS), draw(*MARKS)
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [
        [*cells, f"{close:,.2f}".translate(marks), f"{volume:,}".translate(marks)]
        for cells, close, volume in zip(
            time_cells(data.draw, truth["time"]), truth["close"], truth["volume"], strict=True
        )
    ][:: draw(1, -1)]
    rows[7:7] = draw([], [[]], [[""] * len(rows[0])], [rows[6]])
    header = draw([], [[draw(str, str.upper, str.lower)(name) for name in names[-len(rows[0]) :]]])
    title, footer = draw([], [["Prices, as of 2024-01-02"], []]), draw([], [[], ["Source: nobody"]])
    text = io.StringIO()
    dialect = {
        "delimiter": draw(*",;\t|"),
        "lineterminator": draw("\n", "\r\n", "\r"),
        "quoting": draw(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    }
    csv.writer(text, **dialect).writerows(title + header + rows + footer)
    content = text.getvalue().encode(draw("utf-8", "utf-8-sig", "utf-16", "utf-16-be", code_page))
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(draw(bytes, gzip.compress)(content))
    assert_true(*read(path), truth)
