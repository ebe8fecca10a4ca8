"""Scicase records a computational experiment, stores it, and repeats it with a verdict.

The names in `__all__` are the whole public API. They load on first use, since the tracer's own
process imports this package too and must start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scicase.api.brief import ContainerSize, Note
    from scicase.api.checks import doctor
    from scicase.api.deposits import login
    from scicase.api.graph import Graph
    from scicase.api.home import create, open, remove, units
    from scicase.api.maintenance import check, disk_usage, gc
    from scicase.api.run import Run
    from scicase.api.sciunit import Sciunit
    from scicase.api.views import (
        Change,
        Check,
        Deposit,
        Difference,
        DiskUsage,
        File,
        FileVersion,
        Loss,
        PackedFile,
        Plan,
        PlannedProcess,
        Process,
        Step,
        StoreReport,
        Withheld,
    )
    from scicase.control import Control, Progress
    from scicase.diagram.model import Edge, Node
    from scicase.errors import (
        CommandError,
        IncompleteContainerError,
        NotFoundError,
        PlatformError,
        ScicaseError,
        ServiceError,
        StoppedError,
        StoreError,
        UntrustedError,
        UsageError,
    )

__version__ = "0.1.0"
__all__ = [
    "Change",
    "Check",
    "CommandError",
    "ContainerSize",
    "Control",
    "Deposit",
    "Difference",
    "DiskUsage",
    "Edge",
    "File",
    "FileVersion",
    "Graph",
    "IncompleteContainerError",
    "Loss",
    "Node",
    "NotFoundError",
    "Note",
    "PackedFile",
    "Plan",
    "PlannedProcess",
    "PlatformError",
    "Process",
    "Progress",
    "Run",
    "ScicaseError",
    "Sciunit",
    "ServiceError",
    "Step",
    "StoppedError",
    "StoreError",
    "StoreReport",
    "UntrustedError",
    "UsageError",
    "Withheld",
    "check",
    "create",
    "disk_usage",
    "doctor",
    "gc",
    "login",
    "open",
    "remove",
    "units",
]

_MODULES = (  # Searched in this order: what every command needs comes first.
    "errors",
    "control",
    "api.brief",
    "api.run",
    "api.sciunit",
    "api.home",
    "api.views",
    "api.checks",
    "api.maintenance",
    "api.graph",
    "api.deposits",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if found := vars(import_module(f"scicase.{module}")).get(name):
                return found
        raise AttributeError(f"module 'scicase' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
