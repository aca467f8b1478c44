"""When a market trades: its hours, calendar, breaks, trading days, and the days to come."""
