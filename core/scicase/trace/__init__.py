"""Runs a command under ptrace, in a process of its own, and reports what it does.

protocol.py tells how that process and its caller talk. The layers, from the bottom:

    protocol, channel, path_map    messages, and how they travel
    debug_log                      the tracer's end of SCICASE_DEBUG
    linux/                         the kernel's interfaces
    streams, step_runner, spawn    starting the command and collecting its output
    model/                         what the calls mean for files, versions and processes
    namespace, redirect/           the two back ends that confine a repeat
    stops/                         the wait loop
    main, repeat_main              the tracer's entry points

process.py, client.py and event_log.py run in the caller.
"""
