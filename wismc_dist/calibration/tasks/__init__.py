"""What the workers run. A task gets a location and indices, and is harmless to run twice."""
