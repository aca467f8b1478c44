"""The Python interface, which joins calibration to its report. Import its names from ``wismc_dist``."""
