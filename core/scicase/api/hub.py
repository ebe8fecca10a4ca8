"""A hub, as its users see it."""

from scicase.api.run import Run, unwrap
from scicase.arguments import Home
from scicase.exchange.hub import requests
from scicase.exchange.hub.connection import Site
from scicase.exchange.hub.requests import HubRecord, Proposal
from scicase.store.store import Store


class Hub:
    def __init__(
        self, url: str | None = None, *, token: str | None = None, home: Home = None
    ) -> None:
        """By default, the one in $SCICASE_HUB_URL, or else the last logged in or pushed to."""
        self._site = Site(Store(home), url, token)
        self.url: str = self._site.url

    def __repr__(self) -> str:
        return f"<Hub {self.url}>"

    def search(self, words: str = "") -> list[HubRecord]:
        """The records that you may see and that have all the words, newest first."""
        return requests.search(self._site, words)

    def propose(
        self,
        record: Run | str,
        target: str | None = None,
        *,
        proposition: str | None = None,
        method: str = "default",
        comment: str = "",
    ) -> Proposal:
        """Ask the owner of `target` to agree that your pushed run "repeats", "reproduces",
        "fails-to-repeat" or "fails-to-reproduce" it; by default, whichever the verdict says.

        A record is named by its page, its id or OWNER/PROJECT/LABEL. The `target` of a repeat is
        by default the run that it repeats. `method` is "default", "visual" or "custom".
        """
        return requests.propose(self._site, unwrap(record), target, proposition, method, comment)

    def requests(self) -> list[Proposal]:
        """Those that you sent or got, newest first."""
        return requests.list_requests(self._site)

    def answer(self, request: Proposal | int, agree: bool, *, comment: str = "") -> Proposal:
        number = request.id if isinstance(request, Proposal) else request
        return requests.answer(self._site, number, agree, comment)
