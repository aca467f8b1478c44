import pytest


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("passage", "Give a threshold"),
        ("passage --price 0.5", "not a percentage"),
        ("passage --volume 1", "no change"),
        ("passage --price 1% --exact", "Monte Carlo"),
        ("passage --price 1% --volume-state 7", "runs from 0"),
        ("passage --price 1% --symbol AAB", "such as AAA"),
        ("simulate --out paths.txt", ".parquet"),
        ("simulate --out paths.csv --bars 0", "greater than or equal to 1"),
    ],
)
def test_a_bad_question_gets_a_message(wismc, finished, arguments, message):
    command, *flags = arguments.split()
    done = wismc(command, finished.path, *flags)
    assert done.status == 2
    assert message in done.err


def test_facts_prints_tables_and_writes_a_page(wismc, stock_file, tmp_path):
    done = wismc("facts", stock_file, "--out", tmp_path)
    assert all(word in done.out for word in ("kurtosis", "Jarque-Bera", "ρ(|r|, v)", "χ²"))
    assert (tmp_path / "facts.html").read_text().count("<svg xmlns") == 8
