"""A place in a local folder or behind any fsspec URL."""

import json
import os
import re
import shutil
import stat
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, Literal

from pydantic_core import from_json

from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.storage.secrets import scrub

_EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp", "http": "http", "https": "http"}
_DELETES_AT_ONCE = 16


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
                is_object_store = fsspec.get_filesystem_class(re.split("::|://", self.url)[0]).async_impl
                uncached = {"use_listings_cache": False} if is_object_store else {}
                system, path = fsspec.url_to_fs(self.url, **{**uncached, **self.options})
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
            with self.writing() as file:
                file.write(data)
        else:
            self._upload(lambda system, path: system.pipe_file(path, data))

    def write_json(self, value: Any) -> None:
        """Replace the file atomically with indented JSON."""
        self.write(json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """Yield a file that takes this one's place once it is whole, and never if the writing fails."""
        with self.access("write"), scratch_folder() if not self.is_local else nullcontext(self.parent) as folder:
            partial = Path(f"{folder.url}/{_partial_name()}")
            partial.parent.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("wb") as file:
                    yield file
                if self.is_local:
                    partial.replace(self.url)
                else:
                    self._upload(lambda system, path: system.put_file(str(partial), path))
            finally:
                partial.unlink(missing_ok=True)

    def _upload(self, put: Callable[[Any, str], object]) -> None:
        """Put a whole file. An open file of fsspec's would not do: it commits what it has, even after an error."""
        with self.access("write") as (system, path):
            if system.async_impl or system.protocol == "memory":  # these show an object only once it is whole
                put(system, path)
                return
            system.makedirs(folder := path.rpartition("/")[0], exist_ok=True)
            put(system, partial := f"{folder}/{_partial_name()}")
            system.mv(partial, path)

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
            if self.is_local:
                (shutil.rmtree if os.path.isdir(path) and not os.path.islink(path) else os.unlink)(path)
            elif self.kind() == "file":
                system.rm_file(path)
            elif system.async_impl:  # one by one, since a refusal in a bulk delete goes unreported
                with ThreadPoolExecutor(_DELETES_AT_ONCE) as pool:
                    list(pool.map(system.rm_file, (f"{path}/{name}" for name in self._below())))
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


def _partial_name() -> str:
    return f".{uuid.uuid4().hex}.partial"


@contextmanager
def scratch_folder(inside: Location | None = None) -> Iterator[Location]:
    """Yield a place for files that are deleted afterwards: on this machine, or ``inside`` a shared folder."""
    with tempfile.TemporaryDirectory(prefix="wismc-") as local:
        place = inside / f".scratch-{uuid.uuid4().hex}" if inside else Location.of(local)
        try:
            yield place
        finally:
            if inside:
                place.remove()
