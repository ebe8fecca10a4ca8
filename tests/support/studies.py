"""A small pipeline with a slow-changing step and a weather file, under any names."""

NAMES = {
    "run": "run.sh",
    "heat": "heat.sh",
    "join": "join.sh",
    "sites": "sites.csv",
    "weather": "weather.csv",
    "map": "map.txt",
    "result": "result.csv",
}
OTHER_NAMES = {
    "run": "all.sh",
    "heat": "density.sh",
    "join": "combine.sh",
    "sites": "places.csv",
    "weather": "climate.csv",
    "map": "grid.txt",
    "result": "table.csv",
}


def write_study(folder, names=NAMES, sites="x\n1\n2\n", weather="t\n10\n20\n"):
    files = {
        "run": "set -e\nsh {heat}\nsh {join} ${{1:-1}}\n",
        "heat": "top=9\nhead -n $top {sites} > {map}\n",
        "join": 'test $1 != bad || {{ echo no such factor >&2; exit 3; }}\npaste -d, {map} {weather} | sed "1s/$/,k/; 1!s/$/,$1/" > {result}\n',
        "sites": sites,
        "weather": weather,
    }
    folder.mkdir(exist_ok=True)
    for role, text in files.items():
        (folder / names[role]).write_text(text.format(**names))


def audit_study(lab, folder=None, names=NAMES, **contents):
    write_study(folder or lab.work, names, **contents)
    return lab.unit.audit(["sh", names["run"]], cwd=folder or lab.work, env=lab.env)


def weathers(lab, count):
    (lab.top / "years").mkdir(exist_ok=True)
    files = [lab.top / f"years/{n}.csv" for n in range(1, count + 1)]
    for n, file in enumerate(files, 1):
        file.write_text(f"t\n{n}\n{n}.5\n")
    return files


def reused(run):
    return {process.argv[1] for process in run.processes if process.reused}
