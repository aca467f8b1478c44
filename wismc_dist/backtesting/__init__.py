"""Calibrating again as past days pass, to judge the forecasts."""
