"""What can go wrong, with the exit status that the command line gives for it."""

import warnings


class RocopaError(Exception):
    """A failure whose message names the thing, the cause and the way out, on one line."""

    exit_status = 1


class InputError(RocopaError):
    """A file, option or setting that cannot be used."""

    exit_status = 2


class ArgumentError(InputError, ValueError):
    """An argument of the wrong kind, which a program may catch as either."""


class LinkError(RocopaError):
    """No working link to the board or instrument."""

    exit_status = 3


class RocopaWarning(UserWarning):
    """Something the user should know that does not stop the work."""


def warn(message: str) -> None:
    warnings.warn(message, RocopaWarning, stacklevel=2)
