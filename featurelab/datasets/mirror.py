"""One data set on a server with PhysioNet's layout: its checksums, sizes and files."""

import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pooch
import requests

from featurelab.errors import FeaturelabError
from featurelab.io.atomic import atomic_path, write_error

PHYSIONET = "https://physionet.org/files"

_VERSION = "1.0.0"
_CHECKSUMS = "SHA256SUMS.txt"
_MAX_CHECKSUM_BYTES = 10_000_000
_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", re.MULTILINE)
_CHUNK_BYTES = 1 << 18
_TIMEOUT_SECONDS = 60
_RETRY_AFTER_SECONDS = (1.0, 3.0, 10.0)

T = TypeVar("T")


class _NotFoundError(FeaturelabError):
    pass


class Mirror:
    """The server's names serve only to look up checksums. None of them ever becomes a path."""

    def __init__(self, base_url: str, slug: str, on_message: Callable[[str], None]) -> None:
        if not re.match(r"https?://[^/\s]", base_url, re.IGNORECASE):
            raise FeaturelabError(f"{base_url}: is not a web address. Begin it with https://.")
        self._on_message = on_message
        base = base_url.rstrip("/")
        # A mirror may be named by its site, by its folder of data sets or by this data set.
        for root in (f"{base}/{slug}/{_VERSION}", f"{base}/files/{slug}/{_VERSION}", base):
            self._root = root
            try:
                listing = self._retrying(_CHECKSUMS, self._get_listing)
            except _NotFoundError:
                continue
            self._checksums = {name: sha.lower() for sha, name in _CHECKSUM_LINE.findall(listing)}
            return
        raise FeaturelabError(
            f"{base}/{slug}/{_VERSION}/{_CHECKSUMS}: is not on the server. Check --base-url."
        )

    def has_same(self, name: str, path: Path) -> bool:
        """Whether `path` already holds the server's file."""
        checksum = self._checksum(name)
        try:
            return path.is_file() and pooch.file_hash(str(path)) == checksum
        except OSError as error:
            raise write_error(path, error) from error

    def total_size(self, names: Iterable[str]) -> int | None:
        """Bytes in these files, or None if the server does not say."""
        total = 0
        with requests.Session() as session:
            session.headers["Accept-Encoding"] = "identity"
            for name in names:
                try:
                    response = session.head(
                        self._url(name), timeout=_TIMEOUT_SECONDS, allow_redirects=True
                    )
                    response.raise_for_status()
                    total += int(response.headers["Content-Length"])
                except (requests.RequestException, KeyError, ValueError):
                    return None
        return total

    def download(self, name: str, path: Path, on_bytes: Callable[[int, int], None]) -> None:
        """Put the file at `path` once its checksum is right. One that differs is set aside."""

        def retrieve(url: str) -> None:
            downloader = pooch.HTTPDownloader(
                progressbar=_Progress(on_bytes), chunk_size=_CHUNK_BYTES, timeout=_TIMEOUT_SECONDS
            )
            pooch.retrieve(url, checksum, fname=new.name, path=new.parent, downloader=downloader)

        checksum = self._checksum(name)
        with atomic_path(path) as new, _quiet_pooch():
            # pooch makes a file that only its owner can read, so a plain one shows the usual mode.
            new.touch()
            mode = new.stat().st_mode
            self._retrying(name, retrieve)
            with suppress(OSError):  # Some network drives have no modes.
                new.chmod(mode)

    def _url(self, name: str) -> str:
        return f"{self._root}/{name}"

    def _checksum(self, name: str) -> str:
        if name not in self._checksums:
            raise FeaturelabError(
                f"{self._url(_CHECKSUMS)}: does not list {name}, so it cannot be checked. "
                "Use a complete mirror with --base-url."
            )
        return self._checksums[name]

    @staticmethod
    def _get_listing(url: str) -> str:
        with requests.get(url, stream=True, timeout=_TIMEOUT_SECONDS) as response:
            response.raise_for_status()
            content = b""
            for chunk in response.iter_content(_CHUNK_BYTES):
                content += chunk
                if len(content) > _MAX_CHECKSUM_BYTES:
                    break
        return content.decode("utf-8-sig", "replace")

    def _retrying(self, name: str, attempt: Callable[[str], T]) -> T:
        url = self._url(name)
        waits = iter(_RETRY_AFTER_SECONDS)
        while True:
            try:
                return attempt(url)
            except requests.HTTPError as error:
                status = getattr(error.response, "status_code", 500)
                cause = f"the server answered {status}"
                if status < 500 and status not in (408, 429):
                    refusal = _NotFoundError if status == 404 else FeaturelabError
                    raise refusal(f"{url}: {cause}. Try a mirror with --base-url.") from error
            except requests.exceptions.SSLError:
                cause = "no secure connection could be made"
            except requests.RequestException:
                cause = "the connection failed or was cut"
            except ValueError:  # how pooch reports a wrong hash
                cause = "its SHA-256 differs from the server's list"
            if (wait := next(waits, None)) is None:
                raise FeaturelabError(
                    f"{url}: {cause}, {len(_RETRY_AFTER_SECONDS) + 1} times. Run the command "
                    "again to go on from here, or try a mirror with --base-url."
                )
            self._on_message(f"{name}: {cause}. Trying again.")
            time.sleep(wait)


@dataclass
class _Progress:
    """The part of a tqdm bar that pooch drives."""

    on_bytes: Callable[[int, int], None]
    total: int = 0
    done: int = 0

    def update(self, n_bytes: int) -> None:
        # pooch counts every chunk as full, and ends by resetting and adding the total.
        self.done += n_bytes
        if self.total:
            self.on_bytes(min(self.done, self.total), self.total)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        pass


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
