"""One symbol's fitted model, from which `simulation` draws paths and `forecasting` makes forecasts."""
