"""Finds the steps that a user means by an id, a program or a file among the arguments."""

import os
import re

from scicase.errors import NotFoundError
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.record import Exec
from scicase.text import printable, some

SHELLS = r"(ba|da|z|k|tc|c|fi)?sh"
INTERPRETERS = re.compile(
    SHELLS + r"|(python|pypy|perl|ruby|lua|php|tclsh|octave)[\d.]*|R|Rscript|node|julia|java|"
    r"[gm]?awk|gnuplot|stata.*|matlab|scala"
)
_ID = re.compile(rb"p?([0-9]{1,9})")
_LONGEST_NAME = 255


def names_of(start: Exec) -> set[bytes]:
    words = {start.program, *start.argv, *(word.partition(b"=")[2] for word in start.argv)}
    paths = {os.path.normpath(word) for word in words if word and not word.startswith(b"-")}
    return paths | {os.path.basename(path) for path in paths}


def is_named(start: Exec, name: bytes, cwd: bytes) -> bool:
    """`cwd` is the run's folder, from which a name with a slash is taken."""
    names = names_of(start)
    if os.path.normpath(name) in names:
        return True
    wanted = os.path.normpath(os.path.join(cwd, name))
    return (
        b"/" in name
        and os.path.basename(wanted) in names
        and any(os.path.normpath(os.path.join(start.cwd, word)) == wanted for word in start.argv)
    )


def find_steps(process_tree: ProcessTree, name: bytes, cwd: bytes, run: str) -> list[StepRef]:
    """The outermost steps that a name or an id stands for.

    The id of a fork that made no exec stands for the step around it.
    """
    processes = process_tree.trace.processes
    if (number := _ID.fullmatch(name)) and 1 <= int(number[1]) <= len(processes):
        process = process_tree.process(int(number[1]))
        if step := StepRef(process.id) if process.execs else process_tree.around(process.id):
            return [step]
        return [StepRef(child.id) for child in process_tree.children[process.id] if child.execs]
    found: list[StepRef] = []
    covered: set[int] = set()
    candidates = processes if name else ()
    for process in candidates:
        matching = (n for n, start in enumerate(process.execs) if is_named(start, name, cwd))
        if process.id not in covered and (place := next(matching, None)) is not None:
            found.append(StepRef(process.id, place))
            covered.update(member.id for member in process_tree.members(found[-1]))
    if not found:
        remedy = (
            f"The nearest names are {_nearest(process_tree, name)}. "
            f"`scicase show {run} --all` lists the ids."
        )
        if any(process.reused for process in processes):
            remedy += " What ran inside a reused step is only in the run that it came from."
        problem = f"No step of {run} is called {printable(name[:_LONGEST_NAME]) or 'that'}."
        raise NotFoundError(problem, remedy)
    return found


def _nearest(process_tree: ProcessTree, name: bytes) -> str:
    import difflib

    known = {
        printable(word): None
        for process in process_tree.trace.processes
        for start in process.execs
        for word in sorted(names_of(start))
        if b"/" not in word and b" " not in word and len(word) <= _LONGEST_NAME
    }
    wanted = printable(os.path.basename(name)[:_LONGEST_NAME])
    close = difflib.get_close_matches(wanted, known, 5, 0.5)
    return some(close or difflib.get_close_matches(wanted, known, 5, 0), 5)


def step_name(process_tree: ProcessTree, step: StepRef) -> bytes:
    """A name that finds this step in other runs too: its script, or else its program."""
    start, versions = process_tree.start(step), process_tree.trace.versions
    read = {os.path.basename(versions[index].path) for index in process_tree.reads(step)}
    program = os.path.basename(start.argv[0] if start.argv else start.program)
    names = (os.path.basename(word) for word in start.argv[1:] if not word.startswith(b"-"))
    script = next(names, None) if INTERPRETERS.fullmatch(os.fsdecode(program)) else None
    return script if script and script in read else program


def lasting_names(process_tree: ProcessTree, name: bytes, cwd: bytes, run: str) -> list[bytes]:
    """Names that hold in other runs too: for an id those of its steps, else the name itself.

    Raises NotFoundError if no step matches.
    """
    steps = find_steps(process_tree, name, cwd, run)
    if not _ID.fullmatch(name):
        return [name]
    return list(dict.fromkeys(step_name(process_tree, step) for step in steps))
