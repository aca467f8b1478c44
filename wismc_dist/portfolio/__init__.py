"""The risk of books: many stocks' forecasts, joined on one clock."""
