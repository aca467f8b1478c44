"""A result to vary in tests."""

from wismc_dist.evaluation.fit_result import FitResult

GOOD_RESULT = FitResult(
    symbol="A",
    series="returns",
    states=5,
    decay=0.9,
    levels=4,
    mape=5.0,
    mape_se=0.1,
    states_used=5,
    levels_used=4,
    target="raw",
    mape_raw=5.0,
    mape_discretised=5.0,
    mape_grid=5.0,
    ties=0,
    bars=100_000,
    lags_scored=100,
    lags_left_out=0,
    has_memory=True,
    borrowed_rows=0,
    on_edge=[],
    warnings=[],
)
