"""Renders Graphviz source in a process of its own: the library is not thread-safe."""

import glob
import os
import subprocess
import sys

from scicase.errors import PlatformError
from scicase.subprocesses import python_command

_DOTS_PER_INCH, _LONGEST_SIDE_PIXELS = 200, 8000
_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.fonts", "~/.local/share/fonts")


def render(source: str, form: str) -> bytes:
    """`form` is svg, pdf or png."""
    folders = map(os.path.expanduser, _FONT_FOLDERS)
    has_font = any(next(glob.iglob(f"{f}/**/*.[ot]t[fc]", recursive=True), None) for f in folders)
    if form != "svg" and not has_font and "FONTCONFIG_FILE" not in os.environ:
        problem = f"There is no font on this machine to write a {form.upper()} with."
        raise PlatformError(problem, "Install one (Debian: fonts-dejavu-core), or choose SVG.")
    command = python_command(__name__, repr(form))
    done = subprocess.run(command, input=source.encode(), capture_output=True, cwd="/")
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        problem = f"Graphviz could not draw the graph: {cause or 'it crashed'}."
        raise PlatformError(problem, "Try the summary view, or hide some paths.")
    return done.stdout


def main(form: str) -> None:
    from pygraphviz import AGraph

    graph = AGraph(string=sys.stdin.buffer.read().decode())
    if form == "png":
        graph.graph_attr.update(dpi=_DOTS_PER_INCH, size=_LONGEST_SIDE_PIXELS / _DOTS_PER_INCH)
    sys.stdout.buffer.write(graph.draw(format=form, prog=graph.graph_attr.get("layout") or "dot"))
