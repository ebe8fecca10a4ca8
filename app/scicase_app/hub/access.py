"""Who may see what. Something private is answered just as something that does not exist."""

import uuid

from django.db.models import Q, QuerySet

from scicase import NotFoundError, UsageError
from scicase.wording import printable, some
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


def record(account: Account | None, name: str) -> Record:
    """Its id, or OWNER/PROJECT/LABEL. Whoever is asked to agree with one may see it."""
    found: Record | None = None
    if is_id(name):
        is_shown = Q(sent__target__project__owner=account) if account else Q(pk__in=[])
        candidates = Record.objects.filter(Q(project__in=projects(account)) | is_shown, id=name)
        found = candidates.select_related("project__owner").first()
    elif len(parts := name.split("/", 2)) == 3:
        return record_in(project(account, "/".join(parts[:2])), parts[2])
    if found is None:
        raise NotFoundError(f"There is no record {printable(name[:150])} on the hub.", _PRIVATE)
    return found


def record_in(project: Project, name: str) -> Record:
    """By its id or its label. Of two with one label, that with a container, or the later."""
    named = project.records.filter(Q(id=name) | Q(run=name) if is_id(name) else Q(label=name))
    named = named.order_by("-created")
    if found := named.exclude(pushed=None).first() or named.first():
        return found
    raise NotFoundError(f"{project} has no record {printable(name[:100])}.", "Its page lists them.")


def record_or_run(account: Account, name: str, is_own: bool) -> Record:
    """Also by the UUID of its run, which may stand in several projects."""
    found = records(account).filter(run=name.lower()).exclude(pushed=None) if is_id(name) else None
    if found is None or Record.objects.filter(id=name).exists():
        return record(account, name)
    found = (found.filter if is_own else found.exclude)(project__owner=account)
    fitting = list(found.order_by("-pushed")[:5])
    if not fitting:
        remedy = "Push it first." if is_own else "Name the other record by its page."
        whose = "of yours" if is_own else "of another account that you may see"
        raise NotFoundError(f"No record {whose} is that run.", remedy)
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
