"""The form of surface.txt. A line is a subject, with any facts about it after `  =>  `."""

REQUIRED = "required"
_ARROW, _BETWEEN = "  =>  ", "; "


class Listing(dict):
    """A set of facts for each subject. A part of something is `OWNER | PART`."""

    def add(self, subject, *facts):
        self.setdefault(subject, set()).update(facts)

    def text(self):
        lines = []
        for subject, facts in sorted(self.items()):
            lines.append(subject + _ARROW + _BETWEEN.join(sorted(facts)) if facts else subject)
        return "\n".join(lines)

    @classmethod
    def parse(cls, text):
        listing = cls()
        for line in text.splitlines():
            if line and not line.startswith("#"):
                subject, _, facts = line.partition(_ARROW)
                listing.add(subject, *filter(None, facts.split(_BETWEEN)))
        return listing


def breaks(release, today):
    """What would stop a program that was written against the release."""
    found = []
    for subject, facts in release.items():
        if subject not in today:
            found.append(f"{subject}: gone")
            continue
        lost = facts - today[subject] - {REQUIRED}
        found += [f"{subject}: no longer {fact}" for fact in sorted(lost)]
    for subject, facts in today.items():
        owner = subject.rpartition(" | ")[0]
        if REQUIRED in facts and owner in release and REQUIRED not in release.get(subject, ()):
            found.append(f"{subject}: newly required")
    return found
