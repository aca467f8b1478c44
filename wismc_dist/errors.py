"""What can go wrong, by who can mend it."""

OUR_FAULT = "This is a fault in wismc-dist: please report it. WISMC_DEBUG=1 shows where it arose."


class WismcError(Exception):
    """A failure whose message names its cause and its remedy."""


class InputError(WismcError, ValueError):
    """The data or the options are at fault."""


class DamageError(InputError):
    """Something that was stored is no longer whole."""


class OptionError(InputError):
    """An option is mistyped. The message spells it as a flag or a job file does, and ``in_python`` as a keyword."""

    in_python = ""


class InternalError(WismcError):
    """The fault lies in wismc-dist."""


class StoreError(WismcError):
    """A store cannot be read or written."""

    cause = ""


class LockedError(WismcError):
    """Another run is writing to the same output."""


class WismcWarning(UserWarning):
    """The result stands, but needs care."""
