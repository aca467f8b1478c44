import csv
import json
import re

import wismc_dist


def test_a_bad_symbol_is_listed_while_the_others_finish(wismc, stock, stock_file, small_flags, tmp_path):
    stock.assign(symbol="FLAT", close=1.0).to_csv(tmp_path / "flat.csv")
    (tmp_path / "EMPTY.csv").write_text("")
    done = wismc("calibrate", stock_file, tmp_path, "--out", tmp_path / "run", *small_flags)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert done.status == 3
    assert {row["symbol"] for row in summary["results"]} == {"AAA"}
    assert [failure["symbol"] for failure in summary["failures"]] == ["EMPTY", "FLAT"]
    assert "price is constant" in done.err


def test_hostile_symbols_stay_plain_text(calibrate, stock, tmp_path):
    symbols = ["../x", "<script>alert(1)</script>", "=1+1", "BRK/B", "BRK_B", "[red]{{7*7}}"]
    run = calibrate([stock[:800].assign(symbol=symbol) for symbol in symbols], series="returns", states=3)
    assert wismc_dist.open_run(run.path).symbols == symbols == run.grid["symbol"].values.tolist()
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert not [path for path in tmp_path.rglob("*") if set(path.name) & set("<>=[{")]
    assert len(list(tmp_path.glob("run/run.zarr/symbols/*/zarr.json"))) == len(symbols)
    pages = [page.read_text() for page in tmp_path.rglob("*.html")]
    assert not any("<script>alert" in page for page in pages)
    assert "&lt;script&gt;alert(1)" in (tmp_path / "run" / "report.html").read_text()
    with (tmp_path / "run" / "grid.csv").open() as grid:
        assert {row["symbol"] for row in csv.DictReader(grid)} == {*symbols, "'=1+1"} - {"=1+1"}


def test_an_overview_has_a_row_for_each_stock_and_gives_a_warning_once(calibrate, stock, tmp_path):
    run = calibrate({f"S{number}": stock.drop(columns="symbol") for number in range(7)}, states=3, decay=[0.3, 0.5])
    warned = sum("above 0.5" in " ".join(texts) for texts in run.best.query("series == 'returns'")["warnings"])
    page = (tmp_path / "run" / "report.html").read_text()
    assert page.split("<tbody>")[1].split("</tbody>")[0].count("<tr>") == 7
    warnings = re.findall(r'class="warning">(.*?)</', page, re.DOTALL)
    (edge,) = (text for text in warnings if "returns" in text and "above 0.5" in text)
    assert warned > 1
    assert f"Likewise for {warned - 1} more" in edge
    assert page.count('role="img"') >= 1
