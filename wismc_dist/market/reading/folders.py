"""The files that a folder or a glob means. A listing that fails is an error, and never an empty folder."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from wismc_dist.errors import InputError
from wismc_dist.market.reading.files import is_data
from wismc_dist.storage.location import Location

_WILD = re.compile(r"[*?[]")
_DEEPEST = 40  # folders inside each other, past which links lead in a circle


class NoFilesError(InputError):
    """A folder or a glob is there, but holds no market files."""


def expand(place: Location, skipped: list[str] | None = None) -> list[Location]:
    """List the files that an input means, and add the names of the other files to ``skipped``.

    Folders are searched to any depth, but not runs, stores or hidden ones.
    """
    if place.is_web or (kind := place.kind()) == "file":
        return [place]
    if kind is None and not _WILD.search(place.url):
        raise InputError(f"{place}: there is no such file or folder. Check the path.")
    roots = [(place, True)] if kind else sorted(_matches(place), key=lambda match: match[0].url)
    seen: set[str] = set()
    below = [file for root, is_folder in roots if is_folder for file in _below(root, seen)]
    others = {file: None for file in below if not is_data(file.name)}
    if not (
        found := [root for root, is_folder in roots if not is_folder] + [file for file in below if file not in others]
    ):
        some = f", but others, such as {next(iter(others)).name}" if others else ""
        raise NoFilesError(
            f"{place} holds no market files{some}. They end in .csv, .json, .parquet, .xlsx, .zip or the like."
        )
    if skipped is not None:
        skipped += map(str, others)
    return list(dict.fromkeys(found))


def _listed(folder: Location) -> dict[str, bool]:
    """Say of each name that is not hidden whether it is a folder, following links."""
    found = {}
    for name, kind in folder.entries().items():
        if not name.startswith("."):
            target = (folder / name).kind() if kind == "link" else "folder" if kind == "directory" else "file"
            if target is None and (is_data(name) or "." not in name):
                raise InputError(
                    f"{folder / name} is a link to something that is not there. Mount it, or remove the link."
                )
            found[name] = target == "folder"
    return found


def _is_new(folder: Location, seen: set[str]) -> bool:
    """Note a folder, and say whether no link has led to it before."""
    real, count = os.path.realpath(folder.url) if folder.is_local else folder.url, len(seen)
    if folder.url.count("/") > _DEEPEST:
        raise InputError(f"{folder} lies more than {_DEEPEST} folders deep. Look for a link that leads in a circle.")
    seen.add(real)
    return len(seen) > count


def _below(folder: Location, seen: set[str]) -> Iterator[Location]:
    names = _listed(folder) if _is_new(folder, seen) else {}
    stores = {"zarr.json", "run.zarr", "backtest.zarr"} & names.keys() or {"market.zarr", "history.csv"} <= names.keys()
    if not stores:
        yield from (folder / name for name, is_folder in names.items() if not is_folder)
        yield from (file for name, is_folder in names.items() if is_folder for file in _below(folder / name, seen))


def _matches(pattern: Location) -> Iterator[tuple[Location, bool]]:
    """Yield what a glob matches, and whether each is a folder. The start of the URL is kept as it was written."""
    parts = pattern.url.split("/")
    fixed = next(
        (at for at, part in enumerate(parts) if _WILD.search(part) and (pattern.is_local or at > 2)), len(parts)
    )
    if not (root := replace(pattern, url="/".join(parts[:fixed]) or "/")).exists() and root.is_local:
        raise InputError(f"{root}: there is no such folder. Check the path.")
    yield from _matching(root, parts[fixed:], set()) if parts[fixed:] else ()


def _matching(folder: Location, parts: Sequence[str], seen: set[str]) -> Iterator[tuple[Location, bool]]:
    if not parts:
        yield folder, True
    elif parts[0] == "**":
        if _is_new(folder, seen):
            yield from _matching(folder, parts[1:], seen)
            for name in (name for name, is_folder in _listed(folder).items() if is_folder and parts[1:]):
                yield from _matching(folder / name, parts, seen)
    else:
        for name, is_folder in _listed(folder).items():
            if name == parts[0] or fnmatchcase(name, parts[0]):
                yield from (
                    _matching(folder / name, parts[1:], seen)
                    if is_folder
                    else [(folder / name, False)][len(parts) - 1 :]
                )
