"""One series' chain: its states, index and kernel, and how it is scored."""
