"""Scicase records a computational experiment, stores it, and repeats it with a verdict.

The names in `__all__` here and in `scicase.plugins` are the whole public API. They load on first
use, since the tracer's own process imports this package too and must start quickly.
"""

import os
import warnings
from importlib import import_module
from typing import TYPE_CHECKING

from scicase.version import __version__ as __version__

# For the tests. PYTHONWARNINGS cannot name a whole package, and our helper processes ignore it.
if os.environ.get("SCICASE_DEPRECATIONS") == "error":
    for _category in (DeprecationWarning, PendingDeprecationWarning):
        warnings.filterwarnings("error", category=_category, module=r"scicase(_app)?(\.|$)")

_NAMES_BY_MODULE = {
    "api.dependencies": "Dependencies",
    "api.diff": "Diff",
    "api.graph": "Graph",
    "api.hub": "Hub",
    "api.run": "Composition Run",
    "api.sciunit": "Sciunit",
    "api.store": "create open remove units uses",
    "api.types": "Analogy LogEntry Match Part Point Suggestion Use",
    "compose.model": "Conflict Stage Wire",
    "compose.verify": "Claim",
    "content.model": "CellChange Contrast Preview",
    "control": "Control Progress",
    "diagram.model": "Edge Node",
    "errors": "CommandError IncompleteContainerError NotFoundError PlatformError "
    "ScicaseError ServiceError StoppedError StoreError UntrustedError UsageError",
    "exchange.hub.requests": "HubRecord Proposal",
    "exchange.model": "Copy Deposit Withheld",
    "history.diff": "DiffNode DiffRow",
    "inventory.model": "Dependency Machine SoftwareFile",
    "operations.selftest": "Check doctor",
    "operations.share": "login",
    "paper.figures": "Figure fetch_figures",
    "repeat.plan": "Plan PlannedProcess",
    "sheet.model": "Cell",
    "sheet.sheet": "Sheet",
    "store.maintenance": "DiskUsage Loss StoreReport check disk_usage gc",
    "views.changes": "Change Difference Step",
    "views.contents": "PackedFile",
    "views.processes": "File FileVersion Process",
    "views.summary": "ContainerSize Note",
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

if TYPE_CHECKING:  # Type checkers and editors cannot follow the table.
    from scicase.api.dependencies import Dependencies as Dependencies
    from scicase.api.diff import Diff as Diff
    from scicase.api.graph import Graph as Graph
    from scicase.api.hub import Hub as Hub
    from scicase.api.run import Composition as Composition
    from scicase.api.run import Run as Run
    from scicase.api.sciunit import Sciunit as Sciunit
    from scicase.api.store import create as create
    from scicase.api.store import open as open
    from scicase.api.store import remove as remove
    from scicase.api.store import units as units
    from scicase.api.store import uses as uses
    from scicase.api.types import Analogy as Analogy
    from scicase.api.types import LogEntry as LogEntry
    from scicase.api.types import Match as Match
    from scicase.api.types import Part as Part
    from scicase.api.types import Point as Point
    from scicase.api.types import Suggestion as Suggestion
    from scicase.api.types import Use as Use
    from scicase.compose.model import Conflict as Conflict
    from scicase.compose.model import Stage as Stage
    from scicase.compose.model import Wire as Wire
    from scicase.compose.verify import Claim as Claim
    from scicase.content.model import CellChange as CellChange
    from scicase.content.model import Contrast as Contrast
    from scicase.content.model import Preview as Preview
    from scicase.control import Control as Control
    from scicase.control import Progress as Progress
    from scicase.diagram.model import Edge as Edge
    from scicase.diagram.model import Node as Node
    from scicase.errors import CommandError as CommandError
    from scicase.errors import IncompleteContainerError as IncompleteContainerError
    from scicase.errors import NotFoundError as NotFoundError
    from scicase.errors import PlatformError as PlatformError
    from scicase.errors import ScicaseError as ScicaseError
    from scicase.errors import ServiceError as ServiceError
    from scicase.errors import StoppedError as StoppedError
    from scicase.errors import StoreError as StoreError
    from scicase.errors import UntrustedError as UntrustedError
    from scicase.errors import UsageError as UsageError
    from scicase.exchange.hub.requests import HubRecord as HubRecord
    from scicase.exchange.hub.requests import Proposal as Proposal
    from scicase.exchange.model import Copy as Copy
    from scicase.exchange.model import Deposit as Deposit
    from scicase.exchange.model import Withheld as Withheld
    from scicase.history.diff import DiffNode as DiffNode
    from scicase.history.diff import DiffRow as DiffRow
    from scicase.inventory.model import Dependency as Dependency
    from scicase.inventory.model import Machine as Machine
    from scicase.inventory.model import SoftwareFile as SoftwareFile
    from scicase.operations.selftest import Check as Check
    from scicase.operations.selftest import doctor as doctor
    from scicase.operations.share import login as login
    from scicase.paper.figures import Figure as Figure
    from scicase.paper.figures import fetch_figures as fetch_figures
    from scicase.repeat.plan import Plan as Plan
    from scicase.repeat.plan import PlannedProcess as PlannedProcess
    from scicase.sheet.model import Cell as Cell
    from scicase.sheet.sheet import Sheet as Sheet
    from scicase.store.maintenance import DiskUsage as DiskUsage
    from scicase.store.maintenance import Loss as Loss
    from scicase.store.maintenance import StoreReport as StoreReport
    from scicase.store.maintenance import check as check
    from scicase.store.maintenance import disk_usage as disk_usage
    from scicase.store.maintenance import gc as gc
    from scicase.views.changes import Change as Change
    from scicase.views.changes import Difference as Difference
    from scicase.views.changes import Step as Step
    from scicase.views.contents import PackedFile as PackedFile
    from scicase.views.processes import File as File
    from scicase.views.processes import FileVersion as FileVersion
    from scicase.views.processes import Process as Process
    from scicase.views.summary import ContainerSize as ContainerSize
    from scicase.views.summary import Note as Note
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'scicase' has no attribute '{name}'")
        return getattr(import_module(f"scicase.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
