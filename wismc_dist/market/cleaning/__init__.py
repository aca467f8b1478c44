"""From a symbol's rows, as they stand in its files, to its clean bars."""
