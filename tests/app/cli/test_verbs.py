from blake3 import blake3

from tests.support.lab import SCICASE


def test_sciunits_are_made_opened_and_overridden(lab):
    lab.cli("exec", "true")
    lab.cli("create", "study")
    lab.cli("exec", "echo", "--help")
    lab.cli("--unit", "default", "exec", "false")
    assert [(u["name"], u["open"], u["runs"]) for u in lab.json("units")] == [
        ("default", False, 2),
        ("study", True, 1),
    ]
    assert lab.json("list")[0]["command"] == ["echo", "--help"]
    assert len(lab.json("list", "--unit", "default")) == 2
    lab.cli("open", "default")
    assert lab.json("show")["exit_code"] == 1
    assert b"* default" in lab.cli("units").stdout


def test_show_json_keeps_the_contract(lab):
    lab.shell("echo in > in")
    done = lab.cli("exec", "--", "sh", "-c", "cp in out; exit 3")
    shown = lab.json("show", "e1")
    file = {"size": 3, "digest": blake3(b"in\n").hexdigest()}
    expected = {
        "id": "e1",
        "parent": None,
        "kind": "audit",
        "command": ["sh", "-c", "cp in out; exit 3"],
        "status": "finished",
        "exit_code": 3,
        "verdict": None,
    }
    assert (done.returncode, done.stdout) == (3, b"")
    assert expected.items() <= lab.json("list")[0].items() <= shown.items()
    assert (shown["cwd"], shown["isomorphic"], shown["warnings"]) == (str(lab.work), None, [])
    assert shown["inputs"] == [{"path": f"{lab.work}/in", **file}]
    assert shown["outputs"] == [{"path": f"{lab.work}/out", **file}]
    child = {"id": 2, "parent": 1, "argv": ["cp", "in", "out"], "reused": False}
    assert child.items() <= shown["processes"][1].items()
    assert shown["container"]["bytes"] > shown["container"]["files"] > 3
    assert [lab.cli("repeat", "e1", *flag).returncode for flag in ([], ["--check"])] == [3, 0]


def test_a_random_number_is_named_in_the_report(lab):
    lab.shell('echo \'import random; print(random.random(), file=open("n.txt", "w"))\' > draw.py')
    lab.cli("exec", "sh", "-c", "python3 draw.py; wc -l n.txt")
    done = lab.cli("repeat", "e1", "--check", "--out", "saved")
    assert done.returncode == 1
    for text in (done.stderr, lab.cli("show").stdout):
        assert b"non-repeatable" in text
        assert b"python3 draw.py (process 2) wrote a different n.txt" in text
    assert (lab.work / "saved/n.txt").read_bytes() == lab.cli("cat", "e2", "n.txt").stdout


def test_cat_annotate_list_and_du(lab):
    lab.shell("printf 'old\\377' > f")
    lab.cli("exec", "sh", "-c", "cat f; echo new > f")
    printed = [lab.cli("cat", "e1", *w).stdout for w in (["f"], ["--before", "f"], ["/dev/stdout"])]
    assert printed == [b"new\n", b"old\xff", b"old\xff"]
    lab.cli("annotate", "e1", "--note", "for figure 3", "by=me")
    lab.cli("annotate", "title=A = B")
    assert (lab.json("annotate", "e1"), lab.json("annotate")) == (
        {"by": "me", "note": "for figure 3"},
        {"title": "A = B"},
    )
    assert b"# for figure 3" in lab.cli("list", "figure").stdout
    lab.cli("exec", "sh", "-c", "cat f")
    usage = lab.json("du")
    assert usage["logical"] > 1.9 * usage["deduplicated"] > 1.9 * usage["stored"]


def test_names_put_no_control_codes_on_the_terminal(lab):
    lab.cli("exec", "sh", "-c", 'echo $$ > "$0"', b"\x1b[31m\n\xff")
    lab.cli("annotate", "e1", "note=\x1b[2J")
    texts = [lab.cli(verb).stdout for verb in ("show", "list")] + [lab.cli("repeat", "e1").stderr]
    assert all(rb"\x1b[31m\n\xff" in text and b"\x1b" not in text for text in texts)


def test_doctor_tries_everything_and_leaves_no_run(users_lab):
    checks = users_lab.json("doctor")
    assert [(c["name"], c["ok"]) for c in checks] == [
        ("store", True),
        ("audit", True),
        ("repeat", True),
    ]
    assert users_lab.json("units") == []


def test_bash_completes_verbs_and_runs(lab):
    lab.cli("exec", "true")
    script = f"""PATH=$(dirname {SCICASE}):$PATH; eval "$(scicase completion bash)"
        try() {{ COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); COMPREPLY=(); _scicase_completion scicase; echo "${{COMPREPLY[@]}}"; }}
        try scicase rep; try scicase repeat e; try scicase open d"""
    assert lab.shell(script) == b"repeat repack\ne1\ndefault\n"
