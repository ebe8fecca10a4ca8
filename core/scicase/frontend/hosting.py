"""The library's side of a hub: its stores, verdicts and repeats."""

from scicase.compare.verdict import verdict_for
from scicase.exchange.hub.addresses import FORMAT_HEADER, PROTOCOL
from scicase.exchange.hub.facts import MOST_LISTED
from scicase.exchange.importer.objects import Source
from scicase.exchange.manifest import Manifest
from scicase.formats import FORMAT
from scicase.hosting.drawing import summary_svg
from scicase.hosting.limits import Limits
from scicase.hosting.offers import Offer
from scicase.hosting.repeats import HostConfig, order_in, repeat
from scicase.hosting.results import content_of, picture_type, preview_of
from scicase.hosting.vault import LackingError, QuotaError, Vault, manifest_in, record_facts
from scicase.hosting.verdict import Judgement, judge
from scicase.remote.executor import failure_told

__all__ = [
    "FORMAT",
    "FORMAT_HEADER",
    "MOST_LISTED",
    "PROTOCOL",
    "HostConfig",
    "Judgement",
    "LackingError",
    "Limits",
    "Manifest",
    "Offer",
    "QuotaError",
    "Source",
    "Vault",
    "content_of",
    "failure_told",
    "judge",
    "manifest_in",
    "order_in",
    "picture_type",
    "preview_of",
    "record_facts",
    "repeat",
    "summary_svg",
    "verdict_for",
]
