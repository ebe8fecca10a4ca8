"""Requests with time-outs and retries, whose failures are told in the user's terms."""

import email.utils
import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any, NamedTuple

import httpx

from scicase.control import Meter
from scicase.errors import ScicaseError, ServiceError, UsageError
from scicase.exchange.limits import MOST_BYTES
from scicase.text import printable, size

FIRST_PAUSE_SECONDS = 0.5
TIME_OUT = httpx.Timeout(120, connect=20)
_TRIES, _LONGEST_PAUSE_SECONDS = 6, 120
_PASSING = (408, 429, 500, 502, 503, 504)
_NOT_CARRIED_OUT = (429, 503)
_BLOCK = 1 << 20


class Upload(NamedTuple):
    name: str
    file: IO[bytes]
    size: int
    md5: str


class Download(NamedTuple):
    name: str
    url: str
    size: int | None = None
    md5: str | None = None


def checked_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except (httpx.InvalidURL, ValueError):
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise UsageError(
            f"'{printable(text[:200])}' is no web address.", "Write it as https://HOST/PATH."
        )
    return url


def shown(url: str | httpx.URL) -> str:
    """Without what may be a password or a token."""
    return printable(str(httpx.URL(url).copy_with(userinfo=b"", query=None, fragment=None))[:200])


class Http:
    final_errors: tuple[type[Exception], ...] = ()

    def __init__(
        self, name: str, base: str, meter: Meter, authorization: str = "", pace: float = 0
    ) -> None:
        """`authorization` goes to the host of `base` alone. `pace` is the least time between
        requests."""
        self.name = name
        self.base = base.rstrip("/")
        self.meter = meter
        self._origin = checked_url(base).copy_with(raw_path=b"/")
        self._authorization = authorization
        self._pace, self._last = pace, 0.0
        agent = {"User-Agent": "Scicase", "Accept-Encoding": "identity"}
        self._client = httpx.Client(headers=agent, timeout=TIME_OUT, follow_redirects=True)

    def close(self) -> None:
        self._client.close()

    def ask(
        self,
        method: str,
        path: str,
        accept: tuple[int, ...] = (),
        body: Callable[[], Iterator[bytes]] | None = None,
        once: bool = False,
        **options: Any,
    ) -> httpx.Response:
        """Errors in `accept` are returned too. With `once`, what may have been done is not asked
        again."""
        url, start = self._url(path), self.meter.done
        headers = dict(options.pop("headers", {})) | self._credentials(url)
        for pause in self._pauses():
            self.meter.done = start
            try:
                answer = self._client.request(
                    method, url, headers=headers, content=body and body(), **options
                )
            except httpx.RequestError as error:
                is_final = isinstance(error, self.final_errors)
                if (
                    pause is None
                    or is_final
                    or (once and not isinstance(error, httpx.ConnectError))
                ):
                    raise self._unreachable(url, error, once) from None
                self.meter.wait(pause)
                continue
            if answer.is_success or answer.status_code in accept:
                break
            if pause is None or answer.status_code not in (_NOT_CARRIED_OUT if once else _PASSING):
                raise self.refusal(answer)
            self.meter.wait(_asked_pause(answer.headers) or pause)
        return answer

    def json(self, method: str, path: str, **options: Any) -> Any:
        return self.ask(method, path, **options).json()

    def post_json(
        self, path: str, body: object, once: bool = False, seconds: float | None = None
    ) -> Any:
        """In ASCII, so that a path that is not UTF-8 can go too."""
        data = json.dumps(body).encode()
        return self.post(path, data, (), once, "application/json", seconds).json()

    def post(
        self,
        path: str,
        data: bytes,
        accept: tuple[int, ...] = (),
        once: bool = False,
        kind: str = "application/octet-stream",
        seconds: float | None = None,
    ) -> httpx.Response:
        headers, limit = (
            {"Content-Type": kind, "Content-Length": str(len(data))},
            seconds or TIME_OUT,
        )
        return self.ask(
            "POST", path, accept, lambda: iter([data]), once, headers=headers, timeout=limit
        )

    def slice_of(self, upload: Upload, start: int, length: int) -> Callable[[], Iterator[bytes]]:
        def blocks() -> Iterator[bytes]:
            upload.file.seek(start)
            for at in range(0, length, _BLOCK):
                yield (block := upload.file.read(min(_BLOCK, length - at)))
                self.meter.add(len(block))

        return blocks

    def fetch(self, download: Download, target: IO[bytes]) -> None:
        """After a break it goes on where it was, if the server can do that."""
        url, validator = self._url(download.url), ""
        for pause in self._pauses():
            resumed = (
                {"Range": f"bytes={target.tell()}-", "If-Range": validator}
                if target.tell() and validator
                else {}
            )
            try:
                with self._client.stream(
                    "GET", url, headers=resumed | self._credentials(url)
                ) as answer:
                    if answer.status_code == 200 or (resumed and answer.status_code == 206):
                        validator = answer.headers.get("ETag") or answer.headers.get(
                            "Last-Modified", ""
                        )
                        self._save(answer, target)
                        break
                    answer.read()
                    if pause is None or answer.status_code not in _PASSING:
                        raise self.refusal(answer)
                    pause = _asked_pause(answer.headers) or pause
            except httpx.RequestError as error:
                if pause is None:
                    raise self._unreachable(url, error, False) from None
            self.meter.wait(pause)
        found = target.tell()
        target.seek(0)
        if download.size not in (None, found) or (download.md5 and md5_of(target) != download.md5):
            raise ServiceError(
                f"{printable(download.name)} did not arrive as {self.name} describes it.",
                "Try again.",
            )

    def _save(self, answer: httpx.Response, target: IO[bytes]) -> None:
        if answer.status_code == 200:
            target.truncate(target.seek(0))
        length = answer.headers.get("Content-Length", "")
        total = target.tell() + int(length) if length.isdecimal() else 0
        self.meter.start("receiving", total)
        self.meter.add(target.tell())
        for block in answer.iter_bytes():
            if max(total, target.tell()) > MOST_BYTES:
                raise ServiceError(
                    f"That file is larger than {size(MOST_BYTES)}.", "Scicase opens none that is."
                )
            self.meter.add(target.write(block))

    def refusal(self, answer: httpx.Response) -> ScicaseError:
        code, token = answer.status_code, self._authorization.partition(" ")[2]
        said = _reason(answer).replace(token, "…") if token else _reason(answer)
        problem = f"{self.name} answered {code} for {shown(answer.request.url)}" + (
            f": {printable(said[:400])}" if said else "."
        )
        if code in (401, 403):
            remedy = (
                "Check your token and its rights. `scicase login` stores a new one."
                if token
                else "It may be private."
            )
        elif code in _PASSING:
            remedy = "Try again later."
        elif code < 300:
            remedy = (
                "It may take scripts for robots. Download the file in a browser, and open that."
            )
        else:
            remedy = "Check the address." if code in (404, 410) else "Mend that, and try again."
        return ServiceError(problem, remedy)

    def _unreachable(
        self, url: httpx.URL, error: httpx.RequestError, is_unsure: bool
    ) -> ServiceError:
        cause = (
            "it does not answer"
            if isinstance(error, httpx.TimeoutException)
            else printable(str(error)) or "the connection broke"
        )
        remedy = (
            "That may have taken effect: look at its web site first."
            if is_unsure
            else "Check the address, whether it is http or https, and the network."
        )
        return ServiceError(
            f"Cannot reach {self.name} at {shown(url)}: {cause.rstrip('.')}.", remedy
        )

    def _url(self, path: str) -> httpx.URL:
        return checked_url(path if "://" in path else self.base + path)

    def _credentials(self, url: httpx.URL) -> dict[str, str]:
        if url.copy_with(raw_path=b"/") != self._origin:
            return {}
        self.meter.wait(self._last + self._pace - time.monotonic())
        self._last = time.monotonic()
        return {"Authorization": self._authorization} if self._authorization else {}

    def _pauses(self) -> Iterator[float | None]:
        """For each try, how long to wait if it fails. None for the last."""
        yield from (FIRST_PAUSE_SECONDS * 2**n for n in range(_TRIES - 1))
        yield None


def md5_of(file: IO[bytes]) -> str:
    digest = hashlib.md5(usedforsecurity=False)
    while block := file.read(_BLOCK):
        digest.update(block)
    return digest.hexdigest()


def _asked_pause(headers: Mapping[str, str]) -> float:
    after, reset = headers.get("Retry-After", ""), headers.get("X-RateLimit-Reset", "")
    if after.isdecimal():
        seconds = float(after)
    elif date := email.utils.parsedate_tz(after):
        seconds = email.utils.mktime_tz(date) - time.time()
    else:
        seconds = (
            int(reset) - time.time()
            if reset.isdecimal() and headers.get("X-RateLimit-Remaining") == "0"
            else 0
        )
    return min(max(seconds, 0), _LONGEST_PAUSE_SECONDS)


def _reason(answer: httpx.Response) -> str:
    try:
        return " ".join(_words(answer.json()))
    except (ValueError, RecursionError):
        return "" if "<" in answer.text else answer.text.strip()


def _words(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if key not in ("status", "code"):
                yield from (
                    ()
                    if key in ("message", "messages", "detail", "errors", "field")
                    else (f"{key}:",)
                )
                yield from _words(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _words(inner)
    elif value is not None:
        yield str(value)
