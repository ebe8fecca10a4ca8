"""A repeat's options in words, and as a command line."""

import os
import shlex

from scicase.frontend.repeats import RepeatOptions
from scicase.frontend.text import command_line, printable, short_path


def phrases(options: RepeatOptions, cwd: str) -> list[str]:
    """One phrase for each change."""
    found = []
    for path, file in options.give.items():
        if file is None:
            fate = "removed"
        elif isinstance(file, bytes):
            fate = "edited"
        else:
            fate = f"replaced by {printable(os.path.basename(file))}"
        found.append(f"{short_path(path, cwd)} {fate}")
    for name, value in options.env.items():
        found.append(printable(f"{name} unset" if value is None else f"{name}={value}"[:60]))
    if options.args:
        found.append(f"arguments {command_line(options.args, 60)}")
    elif options.args is not None:
        found.append("no arguments")
    found += [f"{printable(mount[-60:])} mounted" for mount in options.mount]
    switches = {
        f"on {options.backend}": bool(options.backend),
        "no reuse": not options.reuse,
        "borrowing": options.borrow,
        "with the network": options.network,
    }
    return found + [phrase for phrase, is_on in switches.items() if is_on]


def as_command(options: RepeatOptions, unit: str, run: str) -> str:
    """An edited file has no name on this machine, so FILE stands for it."""
    words = ["scicase", "--unit", unit, "repeat", run, *(f"--only={step}" for step in options.only)]
    for path, file in options.give.items():
        words += ["--give", f"{path}={'FILE' if isinstance(file, bytes) else file or ''}"]
    for name, value in options.env.items():
        words += ["--unset", name] if value is None else ["--env", f"{name}={value}"]
    words += [f"--mount={mount}" for mount in options.mount]
    flags = {
        f"--backend={options.backend}": bool(options.backend),
        "--downstream": options.downstream,
        "--no-reuse": not options.reuse,
        "--borrow": options.borrow,
        "--network": options.network,
    }
    words += [flag for flag, is_on in flags.items() if is_on]
    if options.args:
        words += ["--", *options.args]
    return shlex.join(words)
