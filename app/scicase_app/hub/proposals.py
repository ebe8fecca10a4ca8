"""Diff requests: one owner proposes, and the other agrees or denies."""

from collections.abc import Mapping
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from scicase import IncompleteContainerError, UsageError
from scicase.frontend.hosting import Judgement, judge
from scicase.frontend.text import printable
from scicase_app.hub import access, stated_verdicts, storage
from scicase_app.hub.errors import ConflictError, ForbiddenError, TooLargeError
from scicase_app.hub.models import Account, Project, Proposal, Record
from scicase_app.hub.texts import text_of
from scicase_app.text.hub_text import METHODS, PROPOSITIONS

_MOST_OPEN = 200


def propose(account: Account, asked: Mapping[str, Any]) -> Proposal:
    proposition = _among(asked.get("proposition"), PROPOSITIONS, "proposition")
    method = _among(asked.get("method"), METHODS, "method") or "default"
    comment = text_of(asked.get("comment"), "comment")
    if method == "custom" and not comment:
        raise UsageError("A custom method must be described.", "Say in the comment what you did.")
    record, target = _pair(account, asked)
    bases = {each.id: stated_verdicts.basis(each.facts) for each in (record, target)}
    verdict, evidence = _judged(record, target, method)
    fitting = next(name for name, known in PROPOSITIONS.items() if known.verdict == verdict)
    if proposition and proposition != fitting:
        why = "".join([f" {line}" for line in evidence if "the same" not in line][:3])
        raise ConflictError(
            f"It is not so that {record} {PROPOSITIONS[proposition].words} {target}: they have "
            f"{PROPOSITIONS[fitting].meaning} ({verdict}).{why}",
            f"Propose instead that it {PROPOSITIONS[fitting].words} it.",
        )
    with storage.vault_of(account).alone():
        if earlier := record.sent.filter(target=target, status__in=["proposed", "agreed"]).first():
            problem = f"Request {earlier.id} is about these two records, and is {earlier.status}."
            raise ConflictError(problem, "`scicase hub requests` shows it.")
        if (
            Proposal.objects.filter(record__project__owner=account, status="proposed").count()
            >= _MOST_OPEN
        ):
            raise TooLargeError(f"{_MOST_OPEN} of your requests await an answer.", "Withdraw one.")
        made = record.sent.create(
            target=target,
            proposition=fitting,
            method=method,
            comment=comment,
            verdict=verdict,
            evidence="\n".join(map(printable, evidence)),
        )
    # From here on, a change outdates it. This finds one that came while it was being judged.
    for judged in (record, target):
        now = Record.objects.filter(id=judged.id).first()
        if now is None or stated_verdicts.basis(now.facts) != bases[judged.id]:
            made.delete()
            raise ConflictError(f"{judged} has just been changed.", "Propose again.")
    return made


def _among(value: object, known: Mapping[str, object], what: str) -> str:
    word = text_of(value, what, 100).lower().replace(" ", "-").replace("_", "-")
    if word and word not in known:
        raise UsageError(f"There is no {what} '{word}'.", f"Choose among {', '.join(known)}.")
    return word


def _pair(account: Account, asked: Mapping[str, Any]) -> tuple[Record, Record]:
    names = [text_of(asked.get(key), key, 500) for key in ("record", "target")]
    if not all(names):
        raise UsageError("A request needs a record and a target.", "Name yours, and the other's.")
    target = access.record_or_run(account, names[1], is_own=False)
    record = access.record_or_run(account, names[0], is_own=True)
    if record.project.owner_id != account.id:
        raise ForbiddenError(f"{record} is not yours.", "Propose a record of your own.")
    if target.project.owner_id == account.id:
        raise UsageError("Both records are yours.", "Compare them with `scicase diff`.")
    is_known = Q(project__public=True) | Q(project__owner=target.project.owner)
    earlier = Record.objects.filter(is_known, run=record.run, created__lt=record.created)
    if record.run and (
        record.run == target.run or earlier.exclude(project__owner=account).exists()
    ):
        problem = f"{record} is only a copy of another account's run."
        raise ConflictError(problem, "Repeat it, push the new run, and propose that.")
    return record, target


def _judged(record: Record, target: Record, method: str) -> Judgement:
    if record.pushed and target.pushed:
        try:
            return judge(storage.run_of(target), storage.run_of(record), method == "default")
        except IncompleteContainerError as error:
            raise UsageError(error.problem, error.remedy) from None
    if record.run or target.run or bool(record.sumatra_json) != bool(target.sumatra_json):
        problem = "One of the two has no container, and they cannot be compared by what they state."
        raise UsageError(problem, "Both runs must be pushed, or both be recorded by one tool.")
    return stated_verdicts.judge(target.facts, record.facts)


def answer(account: Account, number: int, status: str, reply: object) -> Proposal:
    """The same answer again changes nothing, so it may be sent twice."""
    proposal, text = access.proposal(account, number), text_of(reply, "comment")
    if proposal.receiver.id != account.id:
        raise ForbiddenError(f"Only {proposal.receiver.name} can answer that.", "Wait for them.")
    still_open = Proposal.objects.filter(id=number, status="proposed")
    still_open.update(status=status, reply=text, answered=timezone.now())
    if (proposal := access.proposal(account, number)).status != status:
        problem = f"Request {number} is {proposal.status} already."
        raise ConflictError(problem, "Its sender can propose anew, unless it is agreed.")
    return proposal


def withdraw(account: Account, number: int) -> None:
    proposal = access.proposal(account, number)
    if proposal.sender.id != account.id:
        raise ForbiddenError(f"Only {proposal.sender.name} can withdraw that.", "Deny it instead.")
    if not Proposal.objects.filter(id=number, status="proposed").delete()[0]:
        raise ConflictError(f"Request {number} is {proposal.status} already.", "It stays.")


def awaiting(account: Account) -> QuerySet[Proposal]:
    return Proposal.objects.filter(target__project__owner=account, status="proposed")


def agreed_on(project: Project) -> QuerySet[Proposal]:
    """What others' records do to the project's."""
    return access.with_records(Proposal.objects.filter(target__project=project, status="agreed"))


def tally(project: Project) -> dict[str, int]:
    agreed = list(agreed_on(project).values_list("proposition", flat=True))
    return {name: agreed.count(name) for name in PROPOSITIONS}
