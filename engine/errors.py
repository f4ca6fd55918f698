"""The two ways in which a job ends early."""


class InputError(Exception):
    """Something the user can correct. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The user asked to stop."""


def never_cancel() -> None:
    """The checkpoint of work that nobody can cancel. Other checkpoints raise `Cancelled`."""
