"""What the form for a new experiment holds, and the audit that it stands for. No Qt here."""

import os
import shlex
from typing import NamedTuple

from scicase import UsageError
from scicase.frontend.text import command_line, printable
from scicase_app.desktop.environment import users_environment
from scicase_app.parsing.changes import parse_variables
from scicase_app.parsing.command_line import parse_command
from scicase_app.window.backend.job_protocol import Task


def variables_in(text: str) -> dict[str, str | None]:
    """One NAME=VALUE a line, as pasted from a script or an .env file."""
    settings = []
    for line in (line.strip() for line in text.removeprefix("\ufeff").splitlines()):
        name, equals, value = line.removeprefix("export ").partition("=")
        value = value.strip()
        if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
            value = value[1:-1]
        if line and not line.startswith("#"):
            settings.append(f"{name.strip()}{equals}{value}")
    return parse_variables(settings)


class Experiment(NamedTuple):
    command: str | None  # None for an interactive shell.
    folder: str
    unit: str
    variables: str = ""
    input_file: str = ""
    include_packages: bool = False
    reports: bool = False

    def task(self) -> Task:
        if not os.path.isdir(self.folder):
            raise UsageError(
                f"There is no folder {printable(self.folder)}.", "Choose the one to run in."
            )
        env = (
            users_environment()
            | {"PWD": os.path.abspath(self.folder)}
            | variables_in(self.variables)
        )
        options = {"cwd": self.folder, "env": {"TERM": "dumb"} | env, "terminal": True}
        options |= {"include_packages": self.include_packages}
        if self.reports:
            options |= {"report": "hub"}
        if self.command is None:
            return Task(self.unit, "Recording a shell", "audit_shell", (), options)
        argv = self._argv(self.command)
        return Task(self.unit, f"Recording {command_line(argv, 200)}", "audit", (argv,), options)

    def command_line(self) -> str:
        settings = [f"{name}={value}" for name, value in variables_in(self.variables).items()]
        words = ["env", *settings] if settings else []
        words += ["scicase", "--unit", self.unit, "exec"]
        if self.include_packages:
            words.append("--include-packages")
        if self.reports:
            words.append("--report=hub")
        words += ["-i"] if self.command is None else ["--", *self._argv(self.command)]
        return f"cd {shlex.quote(self.folder)} && {shlex.join(words)}"

    def _argv(self, command: str) -> list[str]:
        argv = parse_command(command)
        if not self.input_file:
            return argv
        if not os.path.isfile(os.path.join(self.folder, self.input_file)):
            raise UsageError(
                f"There is no file {printable(self.input_file)}.", "Choose another, or none."
            )
        script = (
            argv[2] if argv[:2] == ["sh", "-c"] and len(argv) == 3 else f"exec {shlex.join(argv)}"
        )
        return ["sh", "-c", f"exec < {shlex.quote(self.input_file)}; {script}"]
