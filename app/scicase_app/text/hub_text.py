"""What can be proposed on a hub, in the same words for its pages, the window and the terminal."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from scicase import Proposal


class Proposition(NamedTuple):
    words: str
    verdict: str  # The one that bears it out.
    meaning: str


PROPOSITIONS = {
    "repeats": Proposition(
        "repeats", "repeatable", "the same code and inputs, and the same outputs"
    ),
    "reproduces": Proposition(
        "reproduces", "reproducible", "changed code or inputs, and the same outputs"
    ),
    "fails-to-repeat": Proposition(
        "fails to repeat", "non-repeatable", "the same code and inputs, but other outputs"
    ),
    "fails-to-reproduce": Proposition(
        "fails to reproduce", "unknown", "changed code or inputs, and other outputs"
    ),
}
METHODS = {
    "default": "Default: Levenshtein similarity",
    "visual": "Visual: the results side by side",
    "custom": "Custom: described in the comment",
}


def claim_of(proposal: "Proposal") -> str:
    known = PROPOSITIONS.get(proposal.proposition)
    return f"{proposal.record} {known.words if known else proposal.proposition} {proposal.target}"


def standing(proposal: "Proposal") -> str:
    if proposal.status != "proposed":
        return proposal.status
    return "awaits your answer" if proposal.awaits_me else f"awaits {proposal.receiver}'s answer"


def headline(proposal: "Proposal") -> str:
    verb = "" if proposal.status == "proposed" else "is "
    return f"Request {proposal.id} {verb}{standing(proposal)}: {claim_of(proposal)}."


def details(proposal: "Proposal") -> list[str]:
    said = {proposal.sender: proposal.comment, proposal.receiver: proposal.reply}
    return [
        f"Verdict: {proposal.verdict}. Method: {proposal.method}.",
        *proposal.evidence,
        *(f"{name}: {words}" for name, words in said.items() if words),
        proposal.url,
    ]
