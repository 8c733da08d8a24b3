"""Errors that the user can mend. The commands print them as one line, with no traceback."""


class InputError(ValueError):
    """A file, folder or array cannot be used. The message names it and the cause."""


class UsageError(ValueError):
    """The call itself is wrong: an unknown format, model, corpus or config key."""
