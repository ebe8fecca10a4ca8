"""Connects the experiment's descriptors: to the caller's, to given bytes, or to a recording."""

import contextlib
import fcntl
import os
import queue
import re
import stat
import termios
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from scicase import libc
from scicase.record import EMPTY, HIGHEST_REDIRECTION, Descriptor, Entry, Launch
from scicase.recording.stdio.activity import Activity
from scicase.recording.stdio.echo import is_file, next_position
from scicase.recording.stdio.feeds import Feed
from scicase.recording.stdio.outlets import Outlet
from scicase.recording.stdio.spool import Spool
from scicase.recording.stdio.stand_in import StandIn
from scicase.store.reader import Reader
from scicase.store.writer import Writer
from scicase.trace.linux.tasks import names_a_file
from scicase.trace.linux.terminals import open_terminal
from scicase.trace.protocol import RunWarning

_END_OF_INPUT = b"\x04" * 1000  # A terminal's end of file lasts for one read only.
_BLOCK = 1 << 20
_WINDOW = (24, 100)
# A variable names a descriptor as in PMI_FD=12 or OUT=/dev/fd/12. LS_COLORS is full of numbers too.
_IN_A_VARIABLE = re.compile(rb"(?:^[^=]*=(?=\d+$)|\bfd[/:=])(\d{2,6})\b")


class Stdio:
    """Sets up the descriptors that the command starts with, and records what passes through them.

    First call one of `attach`, `detach`, `offer_terminal` and `replay`. Then `descriptors`
    describes them for the record, and `sources` holds those to pass to the tracer.
    """

    def __init__(self, scratch: str) -> None:
        self._scratch = scratch
        self._cleanup = contextlib.ExitStack()
        self._handed_over = self._cleanup.enter_context(contextlib.ExitStack())
        self._feeds: list[Feed] = []
        self._relays: dict[int, Feed] = {}
        self._spools: dict[int, Spool] = {}
        self._outlets: dict[int, Outlet] = {}
        self._watched: dict[int, Activity] = {}
        self._unannounced: set[int] = set()  # Pipes that count only if the run uses them.
        self.stand_ins: dict[int, StandIn] = {}
        self._keyboard: int | None = None
        self._wakers: list[Callable[[], None]] = []
        self.descriptors: list[Descriptor] = []
        self.sources: dict[int, int] = {}
        self.concerns: list[RunWarning] = []

    def detach(self, data: bytes | None) -> None:
        """Give the command `data` or nothing as input, and send its output only to the record."""
        if data is None:
            self.descriptors.append(Descriptor(0, "device", os.O_RDONLY, os.fsencode(os.devnull)))
        else:
            self._give(0, [data])
        self.descriptors += [Descriptor(number, "pipe", os.O_WRONLY) for number in (1, 2)]

    def offer_terminal(self, typed: "queue.SimpleQueue[bytes | None]") -> None:
        """Give the command terminals, so that it prints line by line and reads what is `typed`."""
        descriptor = Descriptor(0, "terminal", os.O_RDWR, window=_WINDOW)
        spool = self._spool(0, descriptor)

        def blocks() -> Iterator[bytes]:
            for block in iter(typed.get, None):
                spool.add(block)
                yield block

        self._type(descriptor, blocks())
        self._wakers.append(lambda: typed.put(None))
        self.descriptors += [descriptor._replace(number=number) for number in (1, 2)]

    def converse(
        self, commands: int, ready: int, dialogue: Callable[[int], Iterator[bytes]]
    ) -> None:
        """Feed descriptor `commands` with what `dialogue` yields, and record that.

        `dialogue` gets a descriptor from which it reads what the command writes to `ready`.
        """
        taken = (commands, ready)
        self.descriptors = [d for d in self.descriptors if d.number not in taken]
        self._unannounced.difference_update(taken)
        for number in taken:
            self._relays.pop(number, None)
            self._spools.pop(number, None)
        ours, theirs = os.pipe()
        self.descriptors.append(Descriptor(ready, "other", os.O_WRONLY))
        self._hand_over(ready, theirs)
        spool = self._spool(commands)

        def blocks() -> Iterator[bytes]:
            for block in dialogue(ours):
                spool.add(block)
                yield block

        self._feed(commands).start_with(blocks(), may_block=True)

    @contextlib.contextmanager
    def reading_the_keyboard(self) -> Iterator[None]:
        """Keep what is typed during the block from counting as the experiment's input."""
        self._check_keyboard()
        yield
        if self._keyboard is not None:
            libc.inotify_events(self._keyboard)

    def attach(self, launch: Launch, data: bytes | None) -> None:
        """Pass on the caller's own descriptors, as a plain exec would."""
        if data is not None:
            self._give(0, [data])
        named, inherited = _named_descriptors(launch), _inheritable_descriptors()
        for number in inherited:
            if number in (1, 2):
                self.descriptors.append(self._describe_stream(number))
            elif stream := _stream_copied_by(number, inherited):
                path = b"/dev/fd/%d" % stream
                self.descriptors.append(Descriptor(number, "pipe", os.O_WRONLY, path))
            elif number > HIGHEST_REDIRECTION and number not in named:
                self._inherit_unannounced(number, inherited)
            elif number or data is None:
                self._inherit(number, inherited)

    def replay(
        self,
        descriptors: Iterable[Descriptor],
        reader: Reader,
        on_overrun: Callable[[], None] | None,
    ) -> None:
        """Feed a repeat its recorded input.

        `on_overrun` is called if it reads past what is known. Files and devices are left to the
        tracer, which opens them inside the container.
        """
        for descriptor in descriptors:
            self.descriptors.append(descriptor)
            recorded = reader.stream(descriptor.digest or EMPTY)
            if descriptor.is_redirected:
                self._stand_in(descriptor)
            elif descriptor.inherited_from in (1, 2):
                pass  # The tracer copies the stream.
            elif _is_outlet(descriptor):
                self._outlet(descriptor.number, None)
            elif descriptor.kind == "terminal" and descriptor.number not in (1, 2):
                self._type(descriptor, chain(recorded, [_END_OF_INPUT]))
            elif descriptor.is_cut and on_overrun:
                self._feed(descriptor.number).start_with_part(recorded, on_overrun)
            elif descriptor.digest is not None:
                self._feed(descriptor.number).start_with(recorded)

    def handed_over(self) -> None:
        """Close the sources, now that the tracer has its copies."""
        self._handed_over.close()

    def finish(self, writer: Writer) -> tuple[Descriptor, ...]:
        """Store the input, and return the descriptors with the digest of what came in by each."""
        self._wake()
        for feed in self._feeds:
            feed.finish()
            if feed.error:
                raise feed.error
        self._check_keyboard()
        for outlet in self._outlets.values():
            outlet.finish()
            if outlet.was_closed:
                self.concerns.append(RunWarning("closed-output", b""))
        for number, activity in self._watched.items():
            if activity.was_used():
                self._warn_of(number)
        digests = {number: spool.store(writer).digest for number, spool in self._spools.items()}
        cut = {number for number, relay in self._relays.items() if not relay.reached_end}
        used = {number for number, digest in digests.items() if digest != EMPTY}
        used |= {number for number, outlet in self._outlets.items() if outlet.is_used}
        return tuple(
            _leaked(d.number)
            if d.number in self._unannounced - used
            else d._replace(
                digest=digests.get(d.number, d.digest), is_cut=d.is_cut or d.number in cut
            )
            for d in self.descriptors
        )

    def outlets(self, writer: Writer) -> tuple[Entry, ...]:
        """After `finish`, store what went to inherited pipes, and return it as results."""
        return tuple(outlet.result(writer) for outlet in self._outlets.values() if outlet.is_used)

    @property
    def overrun(self) -> bool:
        """Whether a repeat read past the part of its input that is known."""
        return any(feed.overrun for feed in self._feeds)

    def close(self) -> None:
        """Stop the feeds, and close all that is still open."""
        self._wake()
        self._cleanup.close()

    def _wake(self) -> None:
        while self._wakers:
            self._wakers.pop()()

    def _check_keyboard(self) -> None:
        if self._keyboard is not None and libc.inotify_events(self._keyboard):
            self.concerns.append(RunWarning("typed-input", b""))

    def _type(self, descriptor: Descriptor, blocks: Iterable[bytes]) -> None:
        ours, theirs = open_terminal(descriptor.window, echo=False)
        # Our end stays open, or the terminal would hang up after the feed.
        self._cleanup.callback(os.close, ours)
        self._feed(descriptor.number, (theirs, os.dup(ours))).start_with(blocks)

    def _describe_stream(self, number: int) -> Descriptor:
        if os.isatty(number):
            return Descriptor(number, "terminal", os.O_RDWR, window=termios.tcgetwinsize(number))
        if not is_file(number):
            return Descriptor(number, "pipe", os.O_WRONLY)
        flags = fcntl.fcntl(number, fcntl.F_GETFL) & (os.O_ACCMODE | os.O_APPEND)
        offset, start = os.lseek(number, 0, os.SEEK_CUR), next_position(number)
        if flags == os.O_RDWR and os.fstat(number).st_size > start:
            self._warn_of(number)  # After `1<>file`, it could have read what is there.
        descriptor = Descriptor(number, "other", flags, offset=offset, size=start)
        self._stand_in(descriptor)
        return descriptor

    def _stand_in(self, descriptor: Descriptor) -> None:
        stand_in = self.stand_ins[descriptor.number] = StandIn(self._scratch, descriptor)
        self._cleanup.callback(stand_in.close)
        self._hand_over(descriptor.number, stand_in.theirs)

    def _outlet(self, number: int, target: int | None) -> None:
        spool = Spool(self._scratch, f"outlet-{number}")
        self._cleanup.callback(spool.close)
        outlet = self._outlets[number] = Outlet(number, spool, target)
        self._cleanup.callback(outlet.finish, 0.2)
        self._hand_over(number, outlet.write_end)

    def _warn_of(self, number: int) -> None:
        self.concerns.append(RunWarning("descriptor", b"%d" % number))

    def _watch(self, number: int) -> None:
        self._watched[number] = Activity(number)
        self._cleanup.callback(self._watched[number].close)

    def _inherit_unannounced(self, number: int, inherited: list[int]) -> None:
        """Pass on a descriptor that nothing names. Editors and terminals leak such ones."""
        if _is_one_way_pipe(number, inherited):
            self._unannounced.add(number)
            self._inherit(number, inherited)
            return
        self.descriptors.append(_leaked(number))
        self._hand_over(number, os.dup(number))
        if not stat.S_ISCHR(os.fstat(number).st_mode):
            self._watch(number)

    def _inherit(self, number: int, inherited: list[int]) -> None:
        link = b"/proc/self/fd/%d" % number
        path, mode = os.readlink(link), os.fstat(number).st_mode
        flags = fcntl.fcntl(number, fcntl.F_GETFL)
        only_reads = flags & os.O_ACCMODE == os.O_RDONLY
        if (stat.S_ISFIFO(mode) and only_reads) or (number == 0 and _is_stream(mode)):
            spool = self._spool(number)
            self._relays[number] = self._feed(number)
            self._relays[number].start_relaying(number, spool.add)
            return
        if _is_one_way_pipe(number, inherited):
            self.descriptors.append(Descriptor(number, "pipe", os.O_WRONLY))
            self._outlet(number, number)
            return
        self._hand_over(number, os.dup(number))
        is_named = names_a_file(link, path) and os.path.exists(path)
        if os.isatty(number):
            window = termios.tcgetwinsize(number)
            self.descriptors.append(Descriptor(number, "terminal", flags, window=window))
            self._watch_keyboard(number, link)
            if number:
                self._warn_of(number)
        elif (
            stat.S_ISREG(mode)
            and (number == 0 or only_reads)
            and not _can_be_packed(path, is_named)
        ):
            spool = self._spool(number)
            for block in _rest_of(number):
                spool.add(block)
        elif is_named and (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            offset = os.lseek(number, 0, os.SEEK_CUR) if stat.S_ISREG(mode) else 0
            self.descriptors.append(Descriptor(number, "file", flags, path, offset))
        elif stat.S_ISCHR(mode):
            self.descriptors.append(Descriptor(number, "device", flags, path))
        else:
            self.descriptors.append(Descriptor(number, "other", flags))
            if stat.S_ISSOCK(mode) or stat.S_ISFIFO(mode):
                self._watch(number)
            else:
                self._warn_of(number)

    def _give(self, number: int, blocks: list[bytes]) -> None:
        spool = self._spool(number)
        for block in blocks:
            spool.add(block)
        self._feed(number).start_with(blocks)

    def _spool(self, number: int, descriptor: Descriptor | None = None) -> Spool:
        self.descriptors.append(descriptor or Descriptor(number, "pipe", os.O_RDONLY))
        self._spools[number] = Spool(self._scratch, f"input-{number}")
        self._cleanup.callback(self._spools[number].close)
        return self._spools[number]

    def _feed(self, number: int, terminal: tuple[int, int] | None = None) -> Feed:
        feed = Feed(terminal)
        self._feeds.append(feed)
        self._cleanup.callback(feed.finish)
        self._hand_over(number, feed.read_end)
        return feed

    def _hand_over(self, number: int, source: int) -> None:
        # Our 0, 1 and 2 are free if the caller closed them, and must not pass for the caller's.
        self.sources[number] = fcntl.fcntl(source, fcntl.F_DUPFD_CLOEXEC, 3)
        self._handed_over.callback(os.close, self.sources[number])
        os.close(source)

    def _watch_keyboard(self, number: int, link: bytes) -> None:
        """Watch the terminal with inotify, since reads are not traced.

        A background job does not, as the reads would be others'.
        """
        with contextlib.suppress(OSError):
            if number == 0 and os.tcgetpgrp(0) == os.getpgrp():
                self._keyboard = libc.inotify_open()
                self._cleanup.callback(os.close, self._keyboard)
                libc.inotify_watch(self._keyboard, link, libc.IN_ACCESS)


def _inheritable_descriptors() -> list[int]:
    numbers = []
    for number in sorted(map(int, os.listdir("/proc/self/fd"))):
        with contextlib.suppress(OSError):  # The listing's own descriptor is closed by now.
            if os.get_inheritable(number):
                numbers.append(number)
    return numbers


def _named_descriptors(launch: Launch) -> set[int]:
    """Return the numbers in the arguments and variables that may be those of descriptors."""
    found = [digits for word in launch.argv for digits in re.findall(rb"\b\d{2,6}\b", word)]
    found += [digits for word in launch.environment for digits in _IN_A_VARIABLE.findall(word)]
    return set(map(int, found))


def _leaked(number: int) -> Descriptor:
    """Describe a descriptor that is no part of the run. A repeat has /dev/null there."""
    return Descriptor(number, "other", os.O_RDWR)


def _access(number: int) -> int:
    return fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE


def _stream_copied_by(number: int, inherited: list[int]) -> int | None:
    """Return the stream whose pipe or file a descriptor also writes to, as after `3>&1`."""
    if number < 3 or _access(number) == os.O_RDONLY:
        return None
    if not (is_file(number) or stat.S_ISFIFO(os.fstat(number).st_mode)):
        return None
    return next((s for s in (1, 2) if s in inherited and os.path.sameopenfile(s, number)), None)


def _is_one_way_pipe(number: int, inherited: list[int]) -> bool:
    """Whether it is a pipe whose other end is outside the run, unlike that of make's job server."""
    access = _access(number)
    if access == os.O_RDWR or not stat.S_ISFIFO(os.fstat(number).st_mode):
        return False
    return all(_access(n) == access for n in inherited if os.path.sameopenfile(n, number))


def _is_outlet(descriptor: Descriptor) -> bool:
    is_written = descriptor.kind == "pipe" and descriptor.flags & os.O_ACCMODE == os.O_WRONLY
    return is_written and descriptor.number not in (1, 2)


def _is_stream(mode: int) -> bool:
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def _can_be_packed(path: bytes, is_named: bool) -> bool:
    return (
        is_named
        and os.access(path, os.R_OK)
        and not path.startswith((b"/dev/", b"/proc/", b"/sys/"))
    )


def _rest_of(descriptor: int) -> Iterator[bytes]:
    offset = os.lseek(descriptor, 0, os.SEEK_CUR)
    while block := os.pread(descriptor, _BLOCK, offset):
        offset += len(block)
        yield block
