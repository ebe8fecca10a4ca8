import sys
import sysconfig
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def test_the_wheel_alone_audits_and_repeats_the_example(lab):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(lab.top)]
    lab.call(build, cwd=CHECKOUT).check_returncode()
    with zipfile.ZipFile(next(lab.top.glob("*.whl"))) as wheel:
        tops = {name.partition("/")[0] for name in wheel.namelist() if ".dist-info" not in name}
        wheel.extractall(lab.top / "installed")
    assert tops == {"scicase", "scicase_app"}

    # With -S, the dependencies are found but the link to the checkout is not followed.
    path = f"{lab.top}/installed:{sysconfig.get_path('purelib')}"
    done = lab.call(
        [sys.executable, "-S", "-m", "scicase_app", "example"], env={"PYTHONPATH": path}
    )
    assert done.returncode == 0, done.stderr
    assert b"e2 is repeatable" in done.stderr
    assert (lab.work / "predator-prey/out/cycles.svg").read_text().startswith("<svg")
