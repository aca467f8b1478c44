"""Forecasts from any real bar.

`state_filter` follows the bars to an origin, `windows` looks ahead from there, and `horizon_paths` simulates the chain.
`risk` corrects those paths into a `ReturnLaw`, of which the VaR and the ES are functions. `volume` is a regression.
"""
