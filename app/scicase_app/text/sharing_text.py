"""What the command line and the window say about sharing, so that both say the same."""

from __future__ import annotations

from typing import TYPE_CHECKING

import scicase
from scicase.frontend.text import printable

if TYPE_CHECKING:
    from scicase import Copy, Deposit, Withheld

ENDINGS = {"sciunit": ".sciunit", "oci": ".tar", "ro-crate": ".crate.zip"}


def services() -> dict[str, str]:
    """The titles of the publishers and the hub, by name. Zenodo takes any work, so it is first."""
    from scicase.frontend.plugins import installed

    plugins = sorted(installed("publishers"), key=lambda plugin: plugin.name != "zenodo")
    titles = {p.name.lower(): printable(str(getattr(p.value, "title", p.name))) for p in plugins}
    return titles | {"hub": "Your lab's hub"}


def kept_home(withheld: Withheld) -> list[str]:
    """A headline, then the details."""
    found = [*(f"${name}" for name in withheld.variables), *withheld.files]
    if not found:
        return ["Nothing was withheld: no variable or file looks like a secret."]
    return ["Withheld as secrets:", *(f"  {printable(name)}" for name in found)]


def deposited(deposit: Deposit) -> str:
    if deposit.service == "hub":
        return (
            f"Project {deposit.id} is {'public' if deposit.published else 'private'}: {deposit.url}"
        )
    title = services()[deposit.service]
    if not deposit.published:
        return f"There is a private draft on {title}: {deposit.url}"
    return f"Published on {title}: {deposit.url}" + (f" (DOI {deposit.doi})" if deposit.doi else "")


def copied(copy: Copy) -> str:
    until = f"{copy.expires.astimezone():%H:%M on %Y-%m-%d}"
    return f"Until {until}, whoever has this token can get the runs with: scicase open TOKEN"


def has_usual_hub() -> bool:
    try:
        scicase.Hub()
    except scicase.UsageError:
        return False
    return True
