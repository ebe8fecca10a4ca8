"""A record in the shape that Sumatra's client sends."""


def record_named(label, **changes):
    store = {"type": "FileSystemDataStore", "parameters": {"root": "Data"}}
    return {
        "label": label,
        "timestamp": "2026-01-02 03:04:05+0000",
        "executable": {"name": "sh", "path": "/bin/sh", "version": "1", "options": ""},
        "repository": {"type": "GitRepository", "url": "/nowhere", "upstream": None},
        "parameters": {"type": "dict", "content": "{}"},
        "launch_mode": {"type": "SerialLaunchMode", "parameters": {"options": None}},
        "datastore": store,
        "tags": ["_finished_"],
    } | changes
