"""A place in a local folder or behind any fsspec URL."""

import io
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from wismc_dist.errors import InputError, StoreError, WismcError
from wismc_dist.storage.secrets import scrub


@dataclass(frozen=True, repr=False)
class Location:
    """An absolute path or URL, with the options of its file system. Shown, it holds no credentials."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, place: "str | os.PathLike[str]", options: Mapping[str, Any] | None = None) -> "Location":
        """Make a relative path absolute, so that it means the same on every worker."""
        text = os.fspath(place).removeprefix("file://")
        return cls(text.rstrip("/") if "://" in text else os.path.abspath(os.path.expanduser(text)), options or {})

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
            else:
                options = {} if self.is_web else {"use_listings_cache": False, **self.options}
                yield fsspec.url_to_fs(self.url, **options)
        except WismcError:
            raise
        except ImportError as error:
            remedy = "Install the 's3' extra of wismc-dist." if self.url.startswith("s3") else str(error)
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
        with suppress(ValueError):
            return json.loads(self.read() or b"")
        return None

    def write(self, data: bytes | str) -> None:
        """Replace the file atomically."""
        data = data.encode() if isinstance(data, str) else data
        with self.writing(len(data)) as file:
            file.write(data)

    def write_json(self, value: Any) -> None:
        """Replace the file atomically with indented JSON."""
        self.write(json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

    @contextmanager
    def writing(self, size: int | None = None) -> Iterator[IO[bytes]]:
        """Yield a file that takes this one's place once it is whole. One of unknown size is spooled to disk."""
        with self.access("write") as (system, path):
            if self.is_local:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
                partial = Path(path).with_name(f".{uuid.uuid4().hex}.partial")
                try:
                    with partial.open("wb") as file:
                        yield file
                    partial.replace(path)
                finally:
                    partial.unlink(missing_ok=True)
                return
            with tempfile.TemporaryFile() if size is None else io.BytesIO() as spool:
                yield spool
                spool.seek(0)
                if not system.async_impl:  # object stores have no folders to make
                    system.makedirs(path.rpartition("/")[0], exist_ok=True)
                with system.open(path, "wb") as remote:
                    shutil.copyfileobj(spool, remote)

    def exists(self) -> bool:
        """Whether there is a file or a folder here."""
        with self.access("read") as (system, path):
            return bool(system.exists(path))

    def children(self) -> list[str]:
        """Return the names in this folder, sorted; none if there is no folder."""
        with self.access("list") as (system, path), suppress(FileNotFoundError, NotADirectoryError):
            found = (name.rstrip("/") for name in system.ls(path, detail=False))
            return sorted(name.rpartition("/")[2] for name in found if name != path)
        return []

    def files(self) -> list[str]:
        """Return the relative path of every finished file below this folder."""
        with self.access("list") as (system, path):
            return [name[len(path) + 1 :] for name in system.find(path) if not name.endswith(".partial")]

    def remove(self) -> None:
        """Delete the file or folder, if there is one."""
        with self.access("delete") as (system, path), suppress(FileNotFoundError):
            system.rm(path, recursive=True)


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
