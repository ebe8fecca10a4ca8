"""Who may see what. Something private is answered just as something that does not exist."""

import uuid

from django.db.models import Q, QuerySet

from scicase import NotFoundError, UsageError
from scicase.frontend.text import printable, some
from scicase_app.hub.errors import ForbiddenError
from scicase_app.hub.models import Account, Job, Project, Proposal, Record

_PRIVATE = "If it is private, log in as its owner: in the pages, or with `scicase login`."
_BULKY = ("facts_json", "sumatra_json", "words")


def projects(account: Account | None) -> QuerySet[Project]:
    is_own = Q(owner=account) if account else Q(pk__in=[])
    return Project.objects.filter(Q(public=True) | is_own).select_related("owner")


def records(account: Account | None) -> QuerySet[Record]:
    found = Record.objects.filter(project__in=projects(account))
    return found.select_related("project__owner").defer(*_BULKY)


def project(account: Account | None, name: str) -> Project:
    """OWNER/PROJECT; or PROJECT for one's own, or else for the only public one of that name."""
    owner, _, bare = name.rpartition("/")
    found = projects(account).filter(name=bare)
    if owner:
        found = found.filter(owner__name=owner.lower())
    elif account and found.filter(owner=account).exists():
        found = found.filter(owner=account)
    if not (fitting := list(found[:4])):
        raise NotFoundError(f"There is no project {printable(name[:150])} on the hub.", _PRIVATE)
    if fitting[1:]:
        remedy = f"Name one with its owner, like {fitting[0]}."
        raise UsageError(f"Several accounts have a project {bare}.", remedy)
    return fitting[0]


def sees(account: Account | None, project: Project) -> bool:
    return project.public or (account is not None and project.owner_id == account.id)


def owned(account: Account, project: Project) -> Project:
    if project.owner_id != account.id:
        problem = f"Only {project.owner.name} can change {project}."
        raise ForbiddenError(problem, "Push to a project of your own.")
    return project


def is_id(text: str) -> bool:
    try:
        return str(uuid.UUID(text)) == text.lower()
    except ValueError:
        return False


def _shown(account: Account | None) -> QuerySet[Record]:
    """Whoever is asked to agree with a record may see it, unless they deny or it is outdated."""
    asked = Proposal.objects.filter(
        target__project__owner=account, status__in=["proposed", "agreed"]
    )
    is_shown = Q(project__in=projects(account)) | Q(id__in=asked.values("record"))
    return Record.objects.filter(is_shown).select_related("project__owner")


def sees_record(account: Account | None, record: Record) -> bool:
    return _shown(account).filter(id=record.id).exists()


def record(account: Account | None, name: str) -> Record:
    """Its id, or OWNER/PROJECT/LABEL."""
    if is_id(name):
        return _the_one(_shown(account).filter(id=name), name)
    owner, bare, label = [*name.split("/", 2), "", ""][:3]
    named = Q(id=label) | Q(run=label) if is_id(label) else Q(label=label)
    found = _shown(account).filter(named, project__owner__name=owner.lower(), project__name=bare)
    return _the_one(found, name)


def _the_one(found: QuerySet[Record], name: str) -> Record:
    if not (fitting := list(found.order_by("created")[:5])):
        raise NotFoundError(f"There is no record {printable(name[:150])} on the hub.", _PRIVATE)
    if fitting[1:]:
        ids = some([str(each.id) for each in fitting], 4)
        raise UsageError(f"Several records are called {fitting[0]}.", f"Name one by its id: {ids}.")
    return fitting[0]


def record_or_run(account: Account, name: str, is_own: bool) -> Record:
    """Also by the UUID of its run, which may stand in several projects."""
    if not is_id(name) or _shown(account).filter(id=name).exists():
        return record(account, name)
    found = records(account).filter(run=name.lower()).exclude(pushed=None)
    found = (found.filter if is_own else found.exclude)(project__owner=account)
    fitting = list(found.order_by("-pushed")[:5])
    if not fitting and is_own:
        raise NotFoundError("That run is in none of your projects on the hub.", "Push it first.")
    if not fitting:
        problem = "The target, by default the run's parent, is in no other's project that you see."
        raise NotFoundError(problem, "Name the other record by its page.")
    if fitting[1:] and not is_own:
        problem = f"That run stands in several projects: {some(list(map(str, fitting)), 4)}."
        raise UsageError(problem, "Name the one that you mean.")
    return fitting[0]


def proposals(account: Account) -> QuerySet[Proposal]:
    is_party = Q(record__project__owner=account) | Q(target__project__owner=account)
    return with_records(Proposal.objects.filter(is_party))


def with_records(found: QuerySet[Proposal]) -> QuerySet[Proposal]:
    bulky = (f"{side}__{name}" for side in ("record", "target") for name in _BULKY)
    related = found.select_related("record__project__owner", "target__project__owner")
    return related.defer(*bulky).order_by("-id")


def proposal(account: Account, number: int) -> Proposal:
    if number < 1 << 62 and (found := proposals(account).filter(id=number).first()):
        return found
    raise NotFoundError(f"You have no request {number}.", "`scicase hub requests` lists them.")


def job(account: Account, name: str) -> Job:
    if is_id(name) and (found := account.jobs.filter(id=name).first()):
        return found
    raise NotFoundError("You have no such job on the hub.", "It may have expired. Repeat again.")
