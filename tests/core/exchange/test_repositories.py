"""Against stand-ins on loopback. They show agreement with the services' documentation, and no more."""

import contextlib
import json
from pathlib import Path

import httpx
import pytest

import scicase
from scicase.exchange.services import http
from tests.support.archives import Archive
from tests.support.services.figshare import Figshare
from tests.support.services.hydroshare import HydroShare
from tests.support.services.stand_in import TOKEN, StandIn, route
from tests.support.services.zenodo import Zenodo

ABOUT = {
    "title": "Rain",
    "description": "a < b",
    "authors": "Ada B. Cee; Dee, E.",
    "licence": "CC-BY-4.0",
    "keywords": "rain, soil",
    "category": "hydrology",
}


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr(http, "FIRST_PAUSE_SECONDS", 0.002)
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.fail.Keyring")


@pytest.fixture(params=[Figshare, HydroShare, Zenodo])
def service(request, lab, monkeypatch):
    lab.env["API_TOKEN"] = "canary-1234567"
    lab.audit("echo first")
    lab.unit.annotate(**ABOUT)
    with contextlib.closing(request.param()) as stand_in:
        monkeypatch.setenv(f"SCICASE_{stand_in.name.upper()}_URL", stand_in.url)
        monkeypatch.setenv(f"SCICASE_{stand_in.name.upper()}_TOKEN", TOKEN)
        yield stand_in


def test_a_draft_is_private_until_it_is_published_and_then_gets_versions(lab, service):
    unit, seen = lab.unit, []
    unit.push(service.name)
    draft = unit.push(service.name, control=scicase.Control(on_progress=seen.append))
    assert (len(service.items), service.public(), draft.published) == (1, [], False)
    assert (draft.warnings, draft.withheld.variables) == ((), ("API_TOKEN",))
    assert any(progress.phase == "sending" and progress.bytes_total for progress in seen)
    with pytest.raises(scicase.ServiceError, match="404"):
        scicase.open(service.doi(draft.id), home=lab.top / "early")

    first = unit.publish(service.name)
    assert b"canary" not in Archive(*service.public()).unpacked()
    with pytest.raises(scicase.NotFoundError, match="no finished draft"):
        unit.publish(service.name)
    lab.audit("echo second")
    unit.push(service.name)
    assert len(service.public()) == 1
    second = unit.publish(service.name)
    service.add_other_files(second.id)
    theirs = scicase.open(f"https://doi.org/{service.doi(first.id, 1)}", home=lab.top / "other")
    assert theirs.repeat("e1").verdict == "repeatable"
    scicase.open(f"doi:{service.doi(second.id)}", home=lab.top / "other")
    assert [run.stdout for run in theirs.runs()] == [b"first\n", b"first\n", b"second\n"]
    assert not [
        url
        for _, url, headers in service.requests
        if url.startswith(service.storage) and headers["Authorization"]
    ]


def test_passing_failures_are_outlasted(lab, service):
    service.faults += [(*service.upload, fault) for fault in ("drop", 503, 429, "drop-after")]
    service.faults += [(*service.upload, 409)] * (service.name == "figshare")
    lab.unit.push(service.name)
    service.faults += [
        (*service.publishing, 429),
        (*service.download, 502),
        (*service.download, "cut"),
    ]
    published = lab.unit.publish(service.name)
    assert (
        scicase.open(service.doi(published.id), home=lab.top / "other").run().stdout == b"first\n"
    )
    assert service.faults == []
    assert service.requests[-1][2]["Range"]


def test_lasting_failures_are_named_and_nothing_half_done_is_published(lab, service):
    with pytest.raises(scicase.ServiceError, match=r"401.*Bad token\nCheck your token"):
        lab.unit.push(service.name, token="wrong")
    service.faults += [(*service.upload, 500)] * 6
    with pytest.raises(scicase.ServiceError, match=r"500.*\nTry again later"):
        lab.unit.push(service.name)
    service.corrupts = True
    with pytest.raises(scicase.ServiceError, match="other bytes than were sent"):
        lab.unit.push(service.name)
    with pytest.raises(scicase.NotFoundError):
        lab.unit.publish(service.name)

    service.corrupts = False
    draft = lab.unit.push(service.name)
    service.faults.append((*service.publishing, "drop-after"))
    unsure = pytest.raises(scicase.ServiceError, match="may have taken effect")
    with contextlib.nullcontext() if service.name == "hydroshare" else unsure:  # It can ask twice.
        lab.unit.publish(service.name)
    assert (len(service.items), len(service.public())) == (1, 1)
    service.corrupts = True
    with pytest.raises(scicase.ServiceError, match="did not arrive as"):
        scicase.open(service.doi(draft.id), home=lab.top / "other")


def test_what_a_publication_lacks_is_named(lab, service):
    lab.unit.annotate(licence="Home-made")
    assert bool(lab.unit.push(service.name).warnings) == (service.name != "hydroshare")
    lab.unit.annotate(authors="", keywords="")
    with pytest.raises(scicase.UsageError, match=r"nothing without (authors|keywords)"):
        lab.unit.publish(service.name)


def test_the_command_line_keeps_the_token_in_the_keyring_and_asks_before_publishing(lab):
    lab.audit("true")
    lab.unit.annotate(**ABOUT)
    lab.env |= {
        "PYTHON_KEYRING_BACKEND": "tests.support.services.file_keyring.FileKeyring",
        "PYTHONPATH": str(Path(__file__).parents[3]),
    }
    with contextlib.closing(Zenodo()) as zenodo:
        where = "zenodo", "--url", zenodo.url
        assert b"scicase login zenodo" in lab.cli("push", *where).stderr
        assert lab.cli("login", *where, stdin=f"\ufeff{TOKEN}\r\n".encode()).returncode == 0
        assert lab.json("push", *where)["published"] is False
        assert (lab.cli("publish", *where, stdin=b"y\n").returncode, zenodo.public()) == (2, [])
        assert json.loads(lab.cli("publish", *where, "--yes", "--json").stdout)[
            "doi"
        ] == zenodo.doi("ab0-cd")
        lab.cli("login", *where, "--forget")
        assert b"no token" in lab.cli("push", *where).stderr
    with pytest.raises(scicase.UsageError, match="not encrypted"):
        lab.unit.push("zenodo", url="http://example.invalid/api", token=TOKEN)


class Site(StandIn):
    data = b""

    @route("GET", "/10.1234/abc", signed_in=False)
    def resolve(self, request):
        return 302, b"", {"Location": f"{self.storage}/study.sciunit"}

    @route("GET", "/study.sciunit", signed_in=False)
    def file(self, request):
        return 200, self.data

    @route("GET", "/challenge", signed_in=False)
    def challenge(self, request):
        return 202, b""


def test_any_address_or_doi_that_leads_to_a_file_opens(lab, monkeypatch):
    lab.audit("echo far")
    lab.unit.export(lab.top / "x")
    monkeypatch.setattr(http, "TIME_OUT", httpx.Timeout(0.5))
    with contextlib.closing(Site()) as site:
        site.data, site.faults = (lab.top / "x").read_bytes(), [("GET", "study", "hang")]
        monkeypatch.setenv("SCICASE_DOI_URL", site.url)
        for number, address in enumerate(("10.1234/ABC", f"{site.url}/study.sciunit?download=1")):
            assert scicase.open(address, home=lab.top / f"{number}").run().stdout == b"far\n"
        for address, words in (
            ("10.1234/none", "no DOI"),
            (f"{site.url}/challenge", "robots"),
            (f"{site.url}/x?token=private", "404"),
        ):
            with pytest.raises(scicase.ScicaseError, match=words) as failure:
                scicase.open(address)
            assert "private" not in str(failure.value)
