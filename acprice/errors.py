"""The three ways a run can fail. Each carries the command line's exit status."""


class AcpriceError(Exception):
    """Base of every error that acprice raises on purpose."""

    exit_status = 4


class InputError(AcpriceError):
    """A file, a case or an option is wrong. The message names the place and the cause."""

    exit_status = 2


class CaseError(InputError, ValueError):
    """The keys or values given to `Case` are wrong."""


class KeywordError(InputError, TypeError):
    """A function was called with a keyword that it does not take."""


class InfeasibleError(AcpriceError):
    """No feasible schedule was found."""

    exit_status = 3


class SolverError(AcpriceError):
    """A solver failed, or its answer failed a check."""

    exit_status = 4
