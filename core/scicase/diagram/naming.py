"""Labels as a person would say them."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scicase.provenance.step_names import INTERPRETERS, SHELLS
from scicase.record import Exec, Process

_LAUNCHERS = re.compile(
    SHELLS + r"|g?make|ninja|cmake|scons|snakemake|nextflow|xargs|find|parallel|env|time|timeout|"
    r"nice|nohup|setsid|stdbuf|taskset|flock|mpirun|mpiexec|srun|uv|poetry|pixi"
)
_WITH_VERBS = re.compile(
    r"git|samtools|bcftools|bedtools|bwa|gatk|gmx|cargo|go|npm|pip3?|jupyter|quarto"
)
_TOKENS = re.compile(r"\d+|[^\W\d_]+|.", re.DOTALL)
_LISTED_NAMES = 3
_LONGEST = 48


class ProcessName(NamedTuple):
    step: str  # heatmap.R
    command: str  # Rscript heatmap.R
    script: int | None  # The version that holds its code, if that is the user's own.
    is_launcher: bool  # It only starts others, and is nothing of the user's.


def name_process(
    process: Process, own_reads: Mapping[bytes, int], parent: ProcessName | None
) -> ProcessName:
    """`own_reads`: the user's files that it read, by the last part of their names."""
    if not process.execs:
        step = f"{parent.step.removesuffix(' (fork)')} (fork)" if parent else "chosen steps"
        return ProcessName(step, step, None, is_launcher=True)
    for start in reversed(process.execs):
        if (name := _script(start, own_reads)) is not None:
            script = os.fsdecode(name)
            # A wrapper may have handed over to the interpreter, and the user typed the wrapper.
            typed = next(
                _program(e) for e in process.execs if e is start or _script(e, own_reads) == name
            )
            command = script if typed == script else f"{typed} {script}"
            return ProcessName(script, command, own_reads[name], is_launcher=False)
    tool = next((e for e in process.execs if not _LAUNCHERS.fullmatch(_tool(e))), None)
    name_with_verb = _with_verb(tool or process.execs[-1])
    return ProcessName(name_with_verb, name_with_verb, None, is_launcher=tool is None)


def _program(start: Exec) -> str:
    return os.fsdecode(
        os.path.basename(start.argv[0] if start.argv and start.argv[0] else start.program)
    )


def _tool(start: Exec) -> str:
    """The program, or the module that Python runs as one."""
    is_module = start.argv[1:2] == (b"-m",) and len(start.argv) > 2
    return (
        os.fsdecode(start.argv[2]) if is_module and "python" in _program(start) else _program(start)
    )


def _script(start: Exec, own_reads: Mapping[bytes, int]) -> bytes | None:
    if (name := os.path.basename(start.program)) in own_reads:
        return name
    program = _program(start)
    if not INTERPRETERS.fullmatch(program) or (program.endswith("awk") and b"-f" not in start.argv):
        return None
    inline = (b"-c",) if re.fullmatch(SHELLS, program) else (b"-c", b"-e", b"-m")
    for argument in start.argv[1:]:
        if argument in inline or argument in (b"-ec", b"-lc", b"-ne", b"-pe"):
            return None  # The code is in the arguments, and the files after it are data.
        if (name := os.path.basename(argument.removeprefix(b"--file="))) in own_reads:
            return name
    return None


def _with_verb(start: Exec) -> str:
    tool, verb = _tool(start), os.fsdecode(start.argv[1]) if len(start.argv) > 1 else ""
    return f"{tool} {verb}" if _WITH_VERBS.fullmatch(tool) and verb.isalpha() else tool


def shorten(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[:12]}…{text[13 - _LONGEST :]}"


def times(label: str, count: int) -> str:
    return label if count == 1 else f"{label} ×{count:,}"


def name_files(paths: Sequence[str]) -> str:
    """`data/*/station_*.txt ×4,000`, or one name a line for a few. The paths are printable."""
    distinct = sorted(set(paths), key=lambda path: (len(path), path))
    if len(distinct) == 1:
        return shorten(paths[0]) + (f" ({len(paths):,} versions)" if len(paths) > 1 else "")
    if len(distinct) <= _LISTED_NAMES:
        return "\n".join(map(shorten, distinct))
    return times(shorten(_pattern(distinct)), len(distinct))


def _pattern(paths: Sequence[str]) -> str:
    split = [path.split("/") for path in paths]
    if len({len(parts) for parts in split}) == 1:
        return "/".join(_name_pattern(set(column)) for column in zip(*split, strict=True))
    folders = [parts[:-1] for parts in split]
    shared = _common_start(min(folders), max(folders))
    return "/".join([*shared, "**", _name_pattern({parts[-1] for parts in split})])


def _name_pattern(names: set[str]) -> str:
    if len(names) == 1:
        return names.pop()
    start = _shared_tokens(names)
    end = _shared_tokens({name[len(start) :][::-1] for name in names})[::-1]
    return f"{start}*{end}"


def _shared_tokens(names: set[str]) -> str:
    """Whole words and numbers only, so that 10 and 11 share nothing."""
    return "".join(_common_start(_TOKENS.findall(min(names)), _TOKENS.findall(max(names))))


def _common_start(a: list[str], b: list[str]) -> list[str]:
    for length, (ours, theirs) in enumerate(zip(a, b, strict=False)):
        if ours != theirs:
            return a[:length]
    return a[: len(b)]


def kind_of(path: str) -> str:
    """What two files share if they play one part: the top folder, the depth and the extension."""
    parts = path.split("/")
    top = parts[0] or parts[1] if len(parts) > 1 else ""
    extension = parts[-1].rpartition(".")[2] if "." in parts[-1] else ""
    return f"{top.rstrip('0123456789')}/{len(parts)}/{extension.rstrip('0123456789')}"
