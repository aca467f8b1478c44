"""The package's version, which stores record and workers must share."""

VERSION = "0.3.0"
