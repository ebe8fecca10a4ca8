"""The refusals that only a hub makes."""

from scicase import ScicaseError


class UnknownCallerError(ScicaseError):
    """There is no token or login, or a wrong one."""


class ForbiddenError(ScicaseError):
    pass


class ConflictError(ScicaseError):
    pass


class TooLargeError(ScicaseError):
    pass


class TooOftenError(ScicaseError):
    pass


class MethodError(ScicaseError):
    def __init__(self, *allowed: str) -> None:
        super().__init__("That address does not take this method.", f"Use {' or '.join(allowed)}.")
        self.allowed = allowed
