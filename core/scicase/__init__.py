"""Scicase records a computational experiment, stores it, and repeats it with a verdict.

The names in `__all__` here and in `scicase.plugins` are the whole public API. They load on first
use, since the tracer's own process imports this package too and must start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scicase.api.analogies import Analogy, Match
    from scicase.api.brief import ContainerSize, Note
    from scicase.api.checks import doctor
    from scicase.api.deposits import login
    from scicase.api.diff import Diff, DiffNode, DiffRow
    from scicase.api.figures import Figure, fetch_figures
    from scicase.api.graph import Graph
    from scicase.api.home import create, open, remove, units
    from scicase.api.hub import Hub, HubRecord, Proposal
    from scicase.api.log import LogEntry
    from scicase.api.maintenance import check, disk_usage, gc
    from scicase.api.provenance_checks import Claim, Suggestion
    from scicase.api.run import Run
    from scicase.api.sciunit import Sciunit
    from scicase.api.software import Dependencies, Use, uses
    from scicase.api.stage_views import Composition, Conflict, Part, Stage, Wire
    from scicase.api.sweeping import Point
    from scicase.api.views import (
        Change,
        Check,
        Copy,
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
    from scicase.content.model import CellChange, Contrast, Preview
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
    from scicase.inventory.model import Dependency, Machine, SoftwareFile
    from scicase.sheet.model import Cell, Sheet

__version__ = "0.1.0"
__all__ = [
    "Analogy",
    "Cell",
    "CellChange",
    "Change",
    "Check",
    "Claim",
    "CommandError",
    "Composition",
    "Conflict",
    "ContainerSize",
    "Contrast",
    "Control",
    "Copy",
    "Dependencies",
    "Dependency",
    "Deposit",
    "Diff",
    "DiffNode",
    "DiffRow",
    "Difference",
    "DiskUsage",
    "Edge",
    "Figure",
    "File",
    "FileVersion",
    "Graph",
    "Hub",
    "HubRecord",
    "IncompleteContainerError",
    "LogEntry",
    "Loss",
    "Machine",
    "Match",
    "Node",
    "NotFoundError",
    "Note",
    "PackedFile",
    "Part",
    "Plan",
    "PlannedProcess",
    "PlatformError",
    "Point",
    "Preview",
    "Process",
    "Progress",
    "Proposal",
    "Run",
    "ScicaseError",
    "Sciunit",
    "ServiceError",
    "Sheet",
    "SoftwareFile",
    "Stage",
    "Step",
    "StoppedError",
    "StoreError",
    "StoreReport",
    "Suggestion",
    "UntrustedError",
    "UsageError",
    "Use",
    "Wire",
    "Withheld",
    "check",
    "create",
    "disk_usage",
    "doctor",
    "fetch_figures",
    "gc",
    "login",
    "open",
    "remove",
    "units",
    "uses",
]

_MODULES = (  # Searched in this order: what every command needs comes first.
    "errors",
    "control",
    "api.brief",
    "api.run",
    "api.sciunit",
    "api.home",
    "api.views",
    "content.model",
    "sheet.model",
    "api.log",
    "api.checks",
    "api.maintenance",
    "api.graph",
    "api.diff",
    "api.analogies",
    "api.sweeping",
    "api.figures",
    "inventory.model",
    "api.stage_views",
    "api.software",
    "api.provenance_checks",
    "api.deposits",
    "api.hub",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if found := vars(import_module(f"scicase.{module}")).get(name):
                return found
        raise AttributeError(f"module 'scicase' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
