"""Sumatra's client evaluates some fields of a record, instantiates classes that others name, and
gives yet others to a shell. Only what is harmless in each is let in."""

import ast
import json
import os
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

from scicase import UsageError
from scicase.frontend.text import printable

Document = dict[str, Any]

_REPOSITORIES = {f"{kind}Repository" for kind in ("", "Git", "Mercurial", "Subversion", "Bazaar")}
_LAUNCH = {"working_directory", "options"}
_LAUNCH_MODES = {
    "SerialLaunchMode": _LAUNCH,
    "SerialTqdmLaunchMode": _LAUNCH,
    "DistributedLaunchMode": {*_LAUNCH, "n", "mpirun", "hosts", "pfi_path"},
    "SlurmMPILaunchMode": {*_LAUNCH, "n", "mpirun"},
}
_DATA_STORES = {
    "FileSystemDataStore": {"root"},
    "ArchivingFileSystemDataStore": {"root", "archive"},
    "MirroredFileSystemDataStore": {"root", "mirror_base_url"},
}
_MODULES = ("python", "r", "matlab", "neuron", "genesis")
_PLATFORM = (
    *("system_name", "release", "version", "machine", "processor"),
    *("architecture_bits", "architecture_linkage", "network_name", "ip_addr"),
)
_TEXTS = (
    *("reason", "outcome", "user", "main_file", "version"),
    *("diff", "script_arguments", "stdout_stderr"),
)
_LAUNCHER = re.compile(
    r"(/[\w.+/-]*/)?(mpiexec|mpirun|orterun|srun|aprun|jsrun|ibrun)[\w.-]*", re.A
)
_INERT_NODES = (
    *(ast.Expression, ast.Constant, ast.Dict, ast.List, ast.Tuple, ast.Set, ast.Name, ast.Load),
    *(ast.UnaryOp, ast.UAdd, ast.USub, ast.keyword),
)
_INERT_CALLS = ("ParameterRange", "GammaDist", "UniformDist", "NormalDist")
_LONGEST_CODE = 1_000_000


def vetted(record: Mapping[str, Any], label: str) -> Document:
    """Only the fields that are known are kept."""
    _require("data_key" not in record, "data_key", "is evaluated, and has no use since 0.4")
    _require(record.get("label", label) == label, "label", "is not the one in the address")
    _require(
        re.match(r"\w", label) and label != "last" and not label.startswith("tag/"),
        "label",
        "cannot be used",
    )
    executable, repository = (_object(record.get(key), key) for key in ("executable", "repository"))
    store = _instance(record.get("datastore"), "datastore", _DATA_STORES)
    duration, tags = record.get("duration"), _list(record.get("tags"), "tags")
    _require(type(duration) in (int, float, type(None)), "duration", "is no number")
    return {
        "label": label,
        "timestamp": _time(record.get("timestamp"), "timestamp"),
        **_texts(record, _TEXTS, "record"),
        "duration": duration,
        "repeats": _text(record.get("repeats"), "repeats") or None,
        "tags": [_text(tag, "tags") for tag in tags],
        # For want of a version, the client would run the path in a shell.
        "executable": _texts(executable, ("name", "path", "options"), "executable")
        | {"version": _text(executable.get("version"), "executable.version") or "unknown"},
        "repository": {
            "type": _among(repository.get("type"), _REPOSITORIES, "repository.type"),
            "url": _text(repository.get("url"), "repository.url"),
            "upstream": _text(repository.get("upstream"), "repository.upstream") or None,
        },
        "parameters": _parameters(_object(record.get("parameters"), "parameters")),
        "launch_mode": _instance(record.get("launch_mode"), "launch_mode", _LAUNCH_MODES),
        "datastore": store,
        "input_datastore": _instance(
            record.get("input_datastore", store), "input_datastore", _DATA_STORES
        ),
        **{
            key: [_file(f, key) for f in _list(record.get(key), key)]
            for key in ("input_data", "output_data")
        },
        "dependencies": [*map(_dependency, _list(record.get("dependencies"), "dependencies"))],
        "platforms": [
            _texts(_object(platform, "platforms"), _PLATFORM, "platforms")
            for platform in _list(record.get("platforms"), "platforms")
        ],
    }


def _require(condition: object, field: str, fault: str) -> None:
    if not condition:
        remedy = "Sumatra's client runs code from some fields, so the hub takes only plain values."
        raise UsageError(f"The record is refused: '{field}' {fault}.", remedy)


def _object(value: Any, field: str) -> Document:
    _require(isinstance(value, dict), field, "is no object")
    return dict(value)


def _list(value: Any, field: str) -> list[Any]:
    _require(isinstance(value, list | None), field, "is no list")
    return list(value or ())


def _text(value: Any, field: str) -> str:
    _require(type(value) in (str, int, float, type(None)), field, "is no text")
    return "" if value is None else str(value)


def _texts(found: Mapping[str, Any], keys: tuple[str, ...], field: str) -> Document:
    return {key: _text(found.get(key), f"{field}.{key}") for key in keys}


def _among(value: Any, known: Any, field: str) -> str:
    _require(
        isinstance(value, str) and value in known, field, f"is none of {', '.join(sorted(known))}"
    )
    return str(value)


def _time(value: Any, field: str) -> str:
    """The client cannot read fractions of a second."""
    try:
        found = datetime.fromisoformat(value)
        found = found if found.tzinfo else found.replace(tzinfo=UTC)
        is_time = found.astimezone(UTC).year >= 1000
    except (TypeError, ValueError, OverflowError):
        is_time = False
    _require(is_time, field, "is no time")
    return found.strftime("%Y-%m-%d %H:%M:%S%z")


def _instance(value: Any, field: str, kinds: Mapping[str, set[str]]) -> Document:
    found = _object(value, field)
    kind = _among(found.get("type"), kinds, f"{field}.type")
    given = _object(found.get("parameters"), f"{field}.parameters")
    for name, setting in given.items():
        _among(name, kinds[kind], f"{field}.parameters")
        for word in setting if name == "hosts" and isinstance(setting, list) else [setting]:
            _text(word, f"{field}.{name}")
    launcher = given.get("mpirun", "mpiexec")
    _require(
        _LAUNCHER.fullmatch(str(launcher)), f"{field}.mpirun", "is run, and is no known launcher"
    )
    return {"type": kind, "parameters": given}


def _file(value: Any, field: str) -> Document:
    found = _object(value, field)
    metadata, creation = _object(found.get("metadata", {}), field), found.get("creation")
    kept: Document = {
        key: metadata[key] for key in ("mimetype", "encoding", "size") if key in metadata
    }
    _texts(kept, tuple(kept), field)
    more = {"metadata": kept, "creation": creation and _time(creation, field)}
    return _texts(found, ("path", "digest"), field) | more


def _dependency(value: Any) -> Document:
    found = _object(value, "dependencies")
    return _texts(found, ("name", "path", "version", "diff"), "dependencies") | {
        "module": _among(found.get("module"), _MODULES, "dependencies.module"),
        "source": _text(found.get("source"), "dependencies.source") or None,
    }


def _parameters(found: Document) -> Document:
    kind = _among(found.get("type"), _CONTENTS, "parameters.type")
    content = _text(found.get("content"), "parameters.content")
    _require(len(content) <= _LONGEST_CODE, "parameters.content", "is too long")
    fault = f"is more than plain values of a {printable(kind)}"
    _require(_CONTENTS[kind](content), "parameters.content", fault)
    return {"type": kind, "content": content}


def _is_inert(code: str, calls: tuple[str, ...] = ()) -> bool:
    try:
        tree = ast.parse(code.lstrip(" \t"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return all(
        isinstance(node.func, ast.Name) and node.func.id in calls
        if isinstance(node, ast.Call)
        else isinstance(node, _INERT_NODES)
        for node in ast.walk(tree)
    )


def _is_dict(content: str, calls: tuple[str, ...] = ()) -> bool:
    return content.startswith("{") and _is_inert(content, calls)


def _is_simple(content: str) -> bool:
    lines = (line.strip() for line in content.split("\n"))
    settings = (line.partition("=") for line in lines if line and not line.startswith("#"))
    return all(os.sep not in name and _is_inert(value) for name, _, value in settings)


def _is_json(content: str) -> bool:
    try:
        return not content or isinstance(json.loads(content), dict)
    except (ValueError, RecursionError):
        return False


# All but the first read a file, if the content names one.
_CONTENTS: dict[str, Callable[[str], bool]] = {
    "dict": _is_dict,
    "NTParameterSet": lambda text: "file://" not in text and _is_dict(text, _INERT_CALLS),
    "SimpleParameterSet": _is_simple,
    "JSONParameterSet": _is_json,
    "YAMLParameterSet": lambda text: not text.strip("{} \n") or bool(re.search(r":\s", text)),
    "ConfigParserParameterSet": lambda text: text.lstrip()[:1] in ("", "["),
}
