"""Keeps compiled kernels on disk, so that only the first start waits for the compiler. Whatever
state the disk is in, the worst outcome is a compile.

Numba's own cache ignores a folder that it cannot write to, fails on a full disk or a damaged file,
and stamps a kernel with its own source file alone, so it misses an edit to a callee elsewhere.
Here a kernel is one file, sealed with a digest of its content and of every file of this package
that its source imports, at any depth.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from nucleid\.core\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Loads from the first folder that has the kernel, and saves in the first that takes it.

    If numba's internals have changed, it tells `complain`, and leaves the kernel to the compiler.
    """

    def __init__(self, function: Callable[..., Any], complain: Callable[[Exception], None]) -> None:
        self._complain = complain
        source = Path(function.__code__.co_filename)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = numba.__version__.encode() + _source_stamp(source)
        self._folders = _folders(source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load(signature, context)
        except (AttributeError, TypeError) as error:
            self._complain(error)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._save(signature, compiled)
        except (AttributeError, TypeError) as error:
            self._complain(error)

    def _load(self, signature: Any, context: Any) -> Any:
        # Numba would refresh the whole context here, importing for half a second what only a
        # compile needs.
        rtsys.initialize(context)
        for path in self._paths(signature, context.codegen()):
            try:
                seal, _, content = path.read_bytes().partition(b"\n")
            except OSError:
                continue
            if seal == self._seal(content):
                saved_signature, parts = pickle.loads(content)
                if saved_signature == signature:  # Two types can print alike.
                    return compiler.CompileResult._rebuild(context, *parts)
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses in this process.
            return
        content = serialize.dumps((signature, compiled._reduce()))
        for path in self._paths(signature, compiled.codegen):
            with suppress(OSError):
                _replace(path, self._seal(content) + b"\n" + content)
                return

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        processor, checked = codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK)
        variant = repr(([*map(str, signature)], processor, checked, sys.implementation.cache_tag))
        return [folder / f"{self._name}.{_tag(variant)}.kernel" for folder in self._folders]

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._stamp + content).hexdigest().encode()


def can_save() -> bool:
    for folder in _folders(Path(__file__)):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return True
    return False


def _folders(source: Path) -> list[Path]:
    return [Path(numba.config.CACHE_DIR or source.parent / "__pycache__"), *_user_folders()]


@cache
def _imports(path: Path) -> list[Path]:
    modules = []
    for package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        base = _ROOT.joinpath(*package.split("."))
        modules += [base, *(base / name for name in re.findall(r"\w+", names))]
    return [file for module in modules if (file := module.with_suffix(".py")).is_file()]


@cache
def _source_stamp(path: Path) -> bytes:
    files = [path]
    for file in files:
        files += {found for found in _imports(file) if found not in files}
    return b"".join(sorted(hashlib.sha256(file.read_bytes()).digest() for file in files))


def _user_folders() -> list[Path]:
    """One for each installation, or none for a user with no home."""
    folder = Path(AppDirs("nucleid", appauthor=False).user_cache_dir, _tag(str(_ROOT)))
    return [folder] if folder.is_absolute() else []


def _tag(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
