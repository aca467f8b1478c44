"""The seasonal model: time-of-day profiles and daily regressions, around the chains of what they leave."""
