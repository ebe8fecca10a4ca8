"""Three people's sciunits, two of which have different builds of one library at one path."""

import scicase
from tests.support.software import build_scaler

STAGES = ["survey:e1", "double:e1", "triple:e1"]
WIRES = ["survey:clean.txt=double:in.txt", "double:doubled.txt=triple:numbers.txt"]
AUTHORS = ("Author A", "Author B", "Author C")


def audit_in(lab, name, author, script, files):
    lab.unit.make_current()
    folder = lab.work / name
    folder.mkdir()
    for path, text in (files | {"run.sh": script}).items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text(text)
    unit = scicase.create(name, home=lab.home)
    unit.annotate(authors=author)
    return unit.audit(["sh", "run.sh"], cwd=folder, env=lab.env)


def audit_stages(lab):
    script = "sort -n raw.txt > sorted.txt\nuniq sorted.txt > clean.txt\n"
    audit_in(lab, "survey", AUTHORS[0], script, {"raw.txt": "2\n1\n2\n"})
    script = f"{build_scaler(lab, 2)} < in.txt > doubled.txt\nwc -c notes.txt > size.txt\n"
    audit_in(lab, "double", AUTHORS[1], script, {"in.txt": "50\n", "notes.txt": "mine"})
    script = f"{build_scaler(lab, 3)} < numbers.txt > result.txt\ncat result.txt\n"
    audit_in(lab, "triple", AUTHORS[2], script, {"numbers.txt": "70\n"})
