"""For the templates."""

from django import template

from scicase.frontend import text
from scicase_app.text.hub_text import PROPOSITIONS

register = template.Library()
_TONES = {
    "good": ("repeatable", "reproducible", "repeats", "reproduces", "agreed", "done"),
    "bad": (
        "non-repeatable",
        "fails-to-repeat",
        "fails-to-reproduce",
        "denied",
        "crashed",
        "failed",
    ),
    "warning": ("interrupted", "terminated", "outdated", "stopped", "proposed"),
}


@register.filter
def size(count: int | None) -> str:
    return "" if count is None else text.size(count)


@register.filter
def duration(seconds: float) -> str:
    return text.duration(seconds)


@register.filter
def counted(count: int, noun: str) -> str:
    return text.counted(count, noun)


@register.filter
def plain(value: str | None) -> str:
    return text.printable(value or "")


@register.filter
def within(path: str, folder: str) -> str:
    """A path of a record that was only stated may be no text that a file system takes."""
    return text.printable(path.removeprefix(f"{folder.rstrip('/')}/") if folder else path)


@register.filter
def proposed(name: str) -> str:
    return PROPOSITIONS[name].words


@register.filter
def tone(word: str) -> str:
    return next((name for name, words in _TONES.items() if word in words), "")
