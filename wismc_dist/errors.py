"""What can go wrong, by who can mend it."""

OUR_FAULT = "This is a fault in wismc-dist: please report it. WISMC_DEBUG=1 shows where it arose."


class WismcError(Exception):
    """A failure whose message names its cause and its remedy."""


class InputError(WismcError, ValueError):
    """The data or the options are at fault."""


class StoreError(WismcError):
    """A store cannot be read or written."""

    cause = ""


class LockedError(WismcError):
    """Another run is writing to the same output."""


class WismcWarning(UserWarning):
    """The result stands, but needs care."""
