"""The two ways in which a run goes wrong. Each message is complete, and meant for the user."""


class MdrunError(Exception):
    """The base of mdrun's errors."""

    exit_status = 1


class InputError(MdrunError):
    """Bad input, found before the first step. No file has been touched."""

    exit_status = 2


class RunError(MdrunError):
    """The run failed on the way. The last good checkpoint is intact."""

    exit_status = 3
