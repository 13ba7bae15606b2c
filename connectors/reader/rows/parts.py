"""Finds the files that a path stands for: itself, or those of a folder, a pattern or a zip archive.

Each is a *part*. A path may lead into an archive or a workbook, as `export.zip/edges.csv` does.
"""

import glob
import io
import logging
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Final

from nucleid.connectors.reader.faults import Unreadable, shown
from nucleid.connectors.reader.platforms import PLATFORMS
from nucleid.connectors.reader.rows.compression import MOST_DEFLATED, SUFFIXES, refuse_bomb
from nucleid.connectors.reader.verbs import is_removal

log = logging.getLogger(__name__)

CHUNK_BYTES: Final = 1 << 16

ZIP: Final = b"PK\x03\x04"
NAMED_FOR_EDGES: Final = re.compile(r"edge|link|relationship", re.IGNORECASE)

_HIDDEN: Final = re.compile(r"[._]|~\$|thumbs\.db$|desktop\.ini$", re.IGNORECASE)
_ABOUT_THE_DATA: Final = re.compile(r"(readme|licen[cs]e)(?![a-z])", re.IGNORECASE)
_NAMED_FOR_VERTICES: Final = re.compile(
    r"nodes?(?![a-z])|nodelist|vert(ex|ices|s\b)", re.IGNORECASE
)
_COMPARED_BYTES: Final = 256
_TABLE_LOGS: Final = ("_delta_log", ".hoodie")


@dataclass(frozen=True)
class Part:
    name: str
    size: int
    """When it was found. What is added later waits for the next run."""
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    sheet: str | None = None

    @property
    def suffix(self) -> str:
        """It hints at the format, so that of a compression is left off."""
        name = PurePath(self.name.lower())
        return (PurePath(name.stem) if name.suffix in SUFFIXES else name).suffix

    def chunks(self) -> Generator[bytes, None, None]:
        with self.open() as file:
            left, last = self.size, b""
            while left:
                chunk, at = file.read(min(left, CHUNK_BYTES)), self.size - left - len(last)
                is_live = isinstance(file, io.BufferedReader)
                if not chunk or (is_live and os.pread(file.fileno(), len(last), at) != last):
                    raise Unreadable(
                        "was truncated or rewritten while it was read; read a copy that holds "
                        "still, into a new --data-dir"
                    )
                left, last = left - len(chunk), chunk[-_COMPARED_BYTES:]
                yield chunk

    def head(self) -> bytes:
        with self.open() as file:
            return file.read(16)

    def checksum(self, start: int = 0) -> int:
        for chunk in self.chunks():
            start = zlib.crc32(chunk, start)
        return start


def find_parts(path: Path) -> tuple[list[Part], bool]:
    """The parts in the order in which they are read, and whether more could join them later."""
    if path.is_dir():
        if any((path / log).exists() for log in _TABLE_LOGS) or any(path.glob("metadata/*.avro")):
            raise Unreadable(
                "is a Delta, Hudi or Iceberg table, whose files also hold deleted rows; "
                "export it as plain Parquet"
            )
        return _files(_walk(path), path), True
    if not path.exists():
        if (outer := next(filter(Path.is_file, path.parents), None)) and _is_zip(outer):
            return _inside(outer, path.relative_to(outer).as_posix()), False
        if re.search(r"[*?[]", str(path)):
            root = next(each for each in path.parents if not re.search(r"[*?[]", str(each)))
            matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
            found = {file for match in matches for file in _walk(match)}
            return _files(found, root), True
    return _inside(path, None) if _is_zip(path) else [_part(path, path.name)], False


def is_workbook(part: Part) -> bool:
    with part.open() as file, _zip_faults(), zipfile.ZipFile(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _part(path: Path, name: str, sheet: str | None = None) -> Part:
    name = os.fsencode(name).decode(errors="backslashreplace")
    return Part(name, path.stat().st_size, lambda: path.open("rb"), sheet)


def _is_zip(path: Path) -> bool:
    return _part(path, "").head().startswith(ZIP)


def _is_data(name: str) -> bool:
    """Spark leaves `_SUCCESS` and `.crc` files, and macOS a folder `__MACOSX`."""
    return not any(_HIDDEN.match(step) and "=" not in step for step in PurePath(name).parts)


def _walk(path: Path) -> Iterator[Path]:
    def fail(fault: OSError) -> None:
        raise fault

    if not path.is_dir():
        yield path
        return
    seen = set()
    for folder, folders, names in os.walk(path, onerror=fail, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            folders.clear()
            continue
        seen.add(real)
        # A folder goes by its own name, rather than by that of a link to it.
        folders[:] = sorted(filter(_is_data, folders), key=lambda x: Path(folder, x).is_symlink())
        yield from (Path(folder, name) for name in names)


def _in_order(name: str) -> tuple[list[str | int], str]:
    """`part-2` comes before `part-10`."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name


def _files(paths: Iterable[Path], root: Path) -> list[Part]:
    files = [
        path for path in paths if path.is_file() and _is_data(path.relative_to(root).as_posix())
    ]
    # Of several names for one file, that with no link in it stays.
    files.sort(key=lambda path: (path.resolve() == root.resolve() / path.relative_to(root), path))
    names = {x.relative_to(root).as_posix(): x for x in {x.resolve(): x for x in files}.values()}
    return [_part(names[name], name) for name in _of_one_table(names)]


def _of_one_table(found: Iterable[str]) -> list[str]:
    """Parts are named alike but for their numbers. Beside `nodes.csv`, `edges.csv` is meant."""
    every = sorted(found, key=_in_order)
    names = [name for name in every if not any(map(_ABOUT_THE_DATA.match, PurePath(name).parts))]
    for mark, wanted in filter(None, (platform.files for platform in PLATFORMS)):
        posts = [name for name in names if re.fullmatch(rf"(.*/)?(?:{wanted})", name)]
        if posts and any(re.fullmatch(rf"(.*/)?(?:{mark})", name) for name in names):
            names = posts
    if not names:
        raise Unreadable("holds no file to read; give a file, or a folder or a pattern of parts")
    edges = [name for name in names if NAMED_FOR_EDGES.search(PurePath(name).name)]
    if edges and all(map(_NAMED_FOR_VERTICES.search, set(names) - set(edges))):
        names = edges
    if left_out := sorted(set(every) - set(names)):
        log.warning(
            "left out, as no part of the data: %s (%s in all)", shown(left_out), len(left_out)
        )
    for name in names:
        if any(is_removal(step.partition("=")[2]) for step in PurePath(name).parts):
            raise Unreadable(
                f"has the part {name}, whose rows may be removals; write the operation in a column"
            )
    return names


def _inside(path: Path, wanted: str | None) -> list[Part]:
    if is_workbook(book := _part(path, path.name, wanted)):
        return [book]
    with _zip_faults():
        archive = zipfile.ZipFile(path)  # It stays open for its parts: opening lists every member.
    listed = [each for each in archive.infolist() if not each.is_dir()]
    if len(members := {each.filename: each for each in listed}) < len(listed):
        twice = next(each.filename for each in listed if members[each.filename] is not each)
        raise Unreadable(f"holds two files called {shown(twice)}; unpack them under two names")
    if "mimetype" in members or "[Content_Types].xml" in members:
        raise Unreadable("is an office document, but no .xlsx workbook; save it as that, or as CSV")
    names = list(filter(_is_data, members))
    if wanted:
        inner = [n for n in members if PurePath(n).match(wanted) or n.startswith(f"{wanted}/")]
        if not inner:
            raise Unreadable(f"is not in the archive, which holds {shown(names)}")
        names = [wanted] if wanted in members else list(filter(_is_data, inner))
    names = _of_one_table(names)
    unpacked = sum(members[name].file_size for name in names)
    refuse_bomb(path.stat().st_size, unpacked, MOST_DEFLATED)
    for name in names:
        if members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # For the others, `zipfile` unpacks without bound before it looks at the size.
            raise Unreadable(f"holds {name} in a rare kind of compression; unpack it")
    return [Part(name, members[name].file_size, partial(_member, archive, name)) for name in names]


@contextmanager
def _member(archive: zipfile.ZipFile, name: str) -> Iterator[IO[bytes]]:
    with _zip_faults():
        if archive.getinfo(name).flag_bits & 1:
            raise Unreadable("is locked with a password; unpack it")
        with archive.open(name) as file:
            yield file


@contextmanager
def _zip_faults() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as fault:
        cause = f"is a damaged zip archive or workbook ({fault}); fetch or copy it again"
        raise Unreadable(cause) from None
