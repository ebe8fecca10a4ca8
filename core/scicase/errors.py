"""Every failure that a user can mend. Each says what happened and what to do next."""


class ScicaseError(Exception):
    """Base class: `problem` says what happened and to what, `remedy` what to do next."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.problem}\n{self.remedy}"


class UsageError(ScicaseError):
    """An argument makes no sense, or names something that cannot be used."""


class NotFoundError(ScicaseError):
    """There is no such sciunit, run, or file within a run."""


class CommandError(ScicaseError):
    """The experiment's command could not be started."""

    def __init__(self, problem: str, remedy: str, exit_code: int = 127) -> None:
        super().__init__(problem, remedy)
        self.exit_code = exit_code


class PlatformError(ScicaseError):
    """This machine forbids or lacks something that auditing or repeating needs."""


class StoreError(ScicaseError):
    """The store cannot be read or written."""


class IncompleteContainerError(ScicaseError):
    """A run does not hold bytes that are needed. `paths` are the files, where that is known.

    With `has_digests`, they are to be supplied, and will be checked. Otherwise they can be given.
    """

    def __init__(
        self, problem: str, remedy: str, paths: tuple[str, ...] = (), has_digests: bool = False
    ) -> None:
        super().__init__(problem, remedy)
        self.has_digests = has_digests
        self.paths = paths


class ServiceError(ScicaseError):
    """A repository, a web server or another machine cannot be reached, or refuses."""


class UntrustedError(ScicaseError):
    """Someone else's sciunit would run without a sandbox, and the user has not agreed to that."""


class StoppedError(ScicaseError):
    """A stop was asked for before the experiment had started, so there is no run."""

    def __init__(
        self,
        problem: str = "Stopped before the experiment started.",
        remedy: str = "Nothing was recorded.",
    ) -> None:
        super().__init__(problem, remedy)
