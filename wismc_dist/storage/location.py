"""A place in a local folder or behind any fsspec URL."""

import json
import os
import random
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, Literal

from pydantic_core import from_json

from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.storage.fences import check_fences
from wismc_dist.storage.owners import LOCAL_SCRATCH_FOLDER, PARTIAL_FILE, SCRATCH_FOLDER, is_abandoned, temporary_name
from wismc_dist.storage.permissions import create, inherit_permissions
from wismc_dist.storage.secrets import scrub

_EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp", "http": "http", "https": "http"}
_DELETES_AT_ONCE = 16
_LOGIN_TRIES = 6
_SECONDS_BETWEEN_SWEEPS = 600


@dataclass(frozen=True, repr=False)
class Location:
    """An absolute path or URL, with the options of its file system. Shown, it holds no credentials."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, place: "str | os.PathLike[str]", options: Mapping[str, Any] | None = None) -> "Location":
        """Make a relative path absolute, so that it means the same on every worker."""
        text = os.fspath(place).removeprefix("file://")
        url = text.rstrip("/") if "://" in text else os.path.abspath(os.path.expanduser(text)).replace(os.sep, "/")
        return cls(url, options or {})

    def __truediv__(self, name: str) -> "Location":
        """Go down to a child."""
        return replace(self, url=f"{self.url}/{name}")

    def __repr__(self) -> str:
        """Show the place without credentials."""
        return scrub(self.url)

    @property
    def parent(self) -> "Location":
        """The folder above."""
        return replace(self, url=self.url.rpartition("/")[0])

    @property
    def name(self) -> str:
        """The last part of the path."""
        return self.url.rpartition("/")[2]

    @property
    def is_local(self) -> bool:
        """Whether this is a path on the machine's own file system."""
        return "://" not in self.url

    @property
    def is_web(self) -> bool:
        """Whether this is a file on a web server."""
        return self.url.startswith(("http://", "https://"))

    @property
    def is_object_store(self) -> bool:
        """Whether the server takes many requests at once, as S3 does. Others need a login for each thread."""
        import fsspec

        return not self.is_local and bool(fsspec.get_filesystem_class(re.split("::|://", self.url)[0]).async_impl)

    @contextmanager
    def access(self, verb: str) -> Iterator[tuple[Any, str]]:
        """Yield the file system and the path on it, and turn any failure into one that can be shown."""
        import fsspec

        try:
            if self.is_local:
                yield fsspec.filesystem("file"), self.url
            elif self.is_web:
                yield fsspec.url_to_fs(self.url)
            else:  # other writers change the listings, and only object stores take the option that says so
                uncached = {"use_listings_cache": False} if self.is_object_store else {}
                system, path = _log_in(lambda: fsspec.url_to_fs(self.url, **{**uncached, **self.options}))
                system.invalidate_cache()
                yield system, path
        except WismcError:
            raise
        except ImportError as error:
            extra = _EXTRAS.get(self.url.partition("://")[0])
            remedy = f"Install the '{extra}' extra of wismc-dist." if extra else str(error)
            raise InputError(f"{self} needs a package that is not installed. {remedy}") from None
        except Exception as error:  # each file system has exceptions of its own
            cause = scrub(getattr(error, "strerror", None) or str(error) or type(error).__name__, self.options)
            remedy = "Check the path, the free space and the permissions, then run the same command again."
            failure = StoreError(f"Cannot {verb} {self}: {cause}. {remedy}")
            failure.cause = cause
            raise failure from None

    def read(self) -> bytes | None:
        """Return the file's bytes, or None if there is no such file."""
        with self.access("read") as (system, path), suppress(FileNotFoundError, NotADirectoryError):
            return bytes(system.cat_file(path))
        return None

    def read_json(self) -> Any:
        """Return the file's JSON, or None if it is missing or damaged."""
        data = self.read() or b""
        for parse in from_json, json.loads:  # the first is five times as fast, but refuses a lone surrogate
            with suppress(ValueError):
                return parse(data)
        return None

    def write(self, data: bytes | str) -> None:
        """Replace the file atomically."""
        data = data.encode() if isinstance(data, str) else data
        if self.is_local:
            _sweep_now_and_then(self.parent)
            with self._replacing() as file:
                file.write(data)
        else:
            self._upload(lambda system, path: system.pipe_file(path, data))

    def write_json(self, value: Any) -> None:
        """Replace the file atomically with indented JSON."""
        self.write(json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """Yield a file that takes this one's place once it is whole, and never if the writing fails."""
        if self.is_local:
            _sweep(self.parent, PARTIAL_FILE)
            with self._replacing() as file:
                yield file
            return
        with self.access("write"), scratch_folder() as folder:
            with open(whole := f"{folder.url}/upload", "wb") as file:
                yield file
            self._upload(lambda system, path: system.put_file(whole, path))

    @contextmanager
    def _replacing(self) -> Iterator[IO[bytes]]:
        """Write a local file under another name, and rename it."""
        check_fences(self.url)
        with self.access("write"):
            partial = Path(f"{self.parent.url}/{temporary_name(PARTIAL_FILE)}")
            partial.parent.mkdir(parents=True, exist_ok=True)
            try:
                with create(partial, private=os.path.exists(self.url)) as file:
                    with open(file.fileno(), "wb", closefd=False) as lent:  # which the caller may close
                        yield lent
                    inherit_permissions(file, self.url)
                check_fences(self.url)
                partial.replace(self.url)
            finally:
                partial.unlink(missing_ok=True)

    def _upload(self, put: Callable[[Any, str], object]) -> None:
        """Put a whole file. An open file of fsspec's would not do: it commits what it has, even after an error."""
        with self.access("write") as (system, path):
            check_fences(self.url)
            if system.async_impl or system.protocol == "memory":  # these show an object only once it is whole
                put(system, path)
                return
            system.makedirs(folder := path.rpartition("/")[0], exist_ok=True)
            _sweep_now_and_then(self.parent)
            partial = f"{folder}/{temporary_name(PARTIAL_FILE)}"
            try:
                put(system, partial)
                check_fences(self.url)
                system.mv(partial, path)
            except Exception:
                with suppress(Exception):  # the connection may be gone
                    system.rm_file(partial)
                raise

    def modified(self) -> float | None:
        """Return when this was last written, in seconds since 1970, if its file system says so."""
        with self.access("read") as (system, path), suppress(FileNotFoundError):
            return modified_in(system.info(path))
        return None

    def kind(self) -> Literal["file", "folder"] | None:
        """Say what is here, following links. Unlike fsspec's tests, this takes no error for an absence."""
        with self.access("read") as (system, path), suppress(FileNotFoundError, NotADirectoryError):
            is_folder = (
                stat.S_ISDIR(os.stat(path).st_mode) if self.is_local else system.info(path)["type"] == "directory"
            )
            return "folder" if is_folder else "file"
        return None

    def exists(self) -> bool:
        """Whether there is a file or a folder here."""
        return self.kind() is not None

    def entries(self) -> dict[str, str]:
        """Return the names in this folder, sorted, each with "file", "directory" or "link"; none if there is none."""
        with self.access("list") as (system, path), suppress(FileNotFoundError, NotADirectoryError):
            if self.is_local:
                with os.scandir(path) as found:
                    kinds = {
                        own.name: "link" if own.is_symlink() else "directory" if own.is_dir() else "file"
                        for own in found
                    }
            else:
                listed = ((own["name"].rstrip("/"), own["type"]) for own in system.ls(path, detail=True))
                kinds = {name.rpartition("/")[2]: kind for name, kind in listed if name != path}
            return dict(sorted(kinds.items()))
        return {}

    def children(self) -> list[str]:
        """Return the names in this folder, sorted; none if there is no folder."""
        return list(self.entries())

    def files(self) -> list[str]:
        """Return the relative path of every finished file below this folder."""
        return [name for name in self._below() if not name.endswith((".partial", "/"))]

    def remove(self) -> None:
        """Delete the file or folder, if there is one. fsspec's ``rm`` would take its name for a glob."""
        with self.access("delete") as (system, path), suppress(FileNotFoundError):
            check_fences(self.url)
            if self.is_local:
                (shutil.rmtree if os.path.isdir(path) and not os.path.islink(path) else os.unlink)(path)
            elif self.kind() == "file":
                system.rm_file(path)
            elif system.async_impl:  # one by one, since a refusal in a bulk delete goes unreported

                def delete(name: str) -> None:
                    check_fences(f"{self.url}/{name}")
                    system.rm_file(f"{path}/{name}")

                with ThreadPoolExecutor(_DELETES_AT_ONCE) as pool:
                    list(pool.map(delete, self._below()))
            else:
                for name in self.children():
                    (self / name).remove()
                system.rmdir(path)

    def _below(self) -> list[str]:
        if not self.is_local:
            with self.access("list") as (system, path):
                if system.async_impl:  # one flat listing, which reports its errors
                    return [name[len(path) + 1 :] for name in system.find(path) if name != path]
        return [
            f"{name}/{below}" if below else name
            for name, kind in self.entries().items()
            for below in ((self / name)._below() if kind == "directory" else [""])  # noqa: SLF001
        ]


def modified_in(details: Mapping[str, object]) -> float | None:
    """Find the time of the last write, in seconds since 1970, in what fsspec says of a file."""
    when = details.get("mtime") or details.get("LastModified")
    return when.timestamp() if isinstance(when, datetime) else when if isinstance(when, int | float) else None


@contextmanager
def scratch_folder(inside: Location | None = None) -> Iterator[Location]:
    """Yield a place for files that are deleted afterwards: on this machine, or ``inside`` a shared folder."""
    parent, form = (inside, SCRATCH_FOLDER) if inside else (Location.of(tempfile.gettempdir()), LOCAL_SCRATCH_FOLDER)
    _sweep(parent, form)
    place = parent / temporary_name(form)
    if not inside:
        with place.access("write"):
            os.mkdir(place.url, 0o700)
    try:
        yield place
    finally:
        place.remove()


def _sweep(folder: Location, form: str) -> None:
    """Delete what killed processes left in a folder under temporary names. What cannot be deleted does no harm."""
    with suppress(StoreError):
        for place in (folder / name for name in folder.children() if name.startswith(form.partition("{}")[0])):
            with suppress(StoreError):
                if is_abandoned(place.name, form, place.modified):
                    place.remove()


def _sweep_now_and_then(folder: Location) -> None:
    """Spare a folder that takes many small files a listing for each."""
    _sweep_once(folder, time.monotonic() // _SECONDS_BETWEEN_SWEEPS)


@lru_cache(maxsize=1024)
def _sweep_once(folder: Location, _period: float) -> None:
    _sweep(folder, PARTIAL_FILE)


def _log_in(connect: Callable[[], tuple[Any, str]]) -> tuple[Any, str]:
    """Try again if the server hangs up, as OpenSSH does when ten logins are under way. A refusal is final."""
    for attempt in range(1, _LOGIN_TRIES):
        try:
            return connect()
        except Exception as error:
            if not any(isinstance(own, EOFError | ConnectionResetError) for own in (error, error.__context__)):
                raise
        time.sleep(random.SystemRandom().uniform(0, attempt))
    return connect()
