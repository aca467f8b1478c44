"""Each figure, as a function of what the stores hold."""
