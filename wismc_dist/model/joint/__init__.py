"""The process that is simulated: one or two chains, their reversion, and the copula between them."""
