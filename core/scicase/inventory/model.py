"""A run's software, as plain data."""

from dataclasses import dataclass

from scicase.record import System


@dataclass(frozen=True, kw_only=True)
class SoftwareFile:
    """`modified`: it is not as its package shipped it; None if that cannot be told."""

    path: str
    modified: bool | None
    soname: str | None
    build_id: str | None
    compiler: str | None
    needed: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Dependency:
    """Without a `manager`, its files are of no known package. `needs` are the ids of others.

    One that is `direct` has a program that the run started.
    """

    id: str
    name: str
    version: str | None
    manager: str | None
    licence: str | None
    purl: str | None
    direct: bool
    needs: tuple[str, ...]
    files: tuple[str, ...]
    details: tuple[SoftwareFile, ...]


@dataclass(frozen=True, kw_only=True)
class Machine:
    """Where a run was audited. `git_dirty`: tracked files differed from the commit."""

    distribution: str
    kernel: str
    cpu: str
    user: str
    git_commit: str | None
    git_dirty: bool | None


def machine_of(system: System | None) -> Machine | None:
    if system is None:
        return None
    return Machine(
        distribution=system.distribution,
        kernel=system.kernel,
        cpu=system.cpu,
        user=system.user,
        git_commit=system.git_commit or None,
        git_dirty=system.git_dirty,
    )
