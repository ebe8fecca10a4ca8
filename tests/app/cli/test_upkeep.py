import random


def test_rm_and_gc_free_what_no_run_needs_and_children_stay_whole(lab):
    for name in ("a", "b"):
        (lab.work / name).write_bytes(random.Random(name).randbytes(3_000_000))
        lab.audit(f"cksum {name}")
    lab.unit.repeat("e1")
    lab.empty()
    before = lab.json("du")
    assert before["logical"] > before["deduplicated"] > before["stored"]
    assert lab.cli("rm", "e1", "e9").returncode == 1
    assert lab.cli("rm", "e1", "e2").returncode == 0
    assert 2_900_000 < lab.json("gc")["freed"] < 3_300_000
    assert lab.json("du")["deduplicated"] < before["deduplicated"] - 2_900_000
    assert lab.cli("repeat", "e3", "--check").returncode == 0
    assert lab.cli("rm", "e4").returncode == 0
    assert lab.audit("true").id == "e5"
    assert lab.json("check")["ok"]

    assert lab.cli("rm").returncode == 2
    assert lab.cli("rm", "--sciunit", "default").returncode == 0
    assert (lab.json("units"), lab.json("gc")["stored"] < 100_000) == ([], True)
