"""Atomic writes and schema-checked JSON, for result files and checkpoints."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
import os
import secrets
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import msgspec

T = TypeVar("T")
FilePath = str | os.PathLike[str]
#: Keys of the tuples that do not have an entry per objective.
_OTHER_TUPLES = frozenset({"sources"})
#: Keys of the tuples that may have no entry.
_MAY_BE_EMPTY = frozenset(
    {"added", "evicted", "noise", "subproblems", "solutions", "candidates", "met"}
)


def write_atomically(path: FilePath, chunks: Iterable[bytes]) -> None:
    """Replace a file whole, or else raise ``OSError`` and leave it as it was."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        with open(path, "wb") as stream:
            stream.writelines(chunks)
        return
    draft = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def encode(item: object, enc_hook: Callable[[Any], object] | None = None) -> str:
    """Encode an item as one line of strict ASCII JSON. Infinity and NaN become strings."""
    plain = _finite(msgspec.to_builtins(item, enc_hook=enc_hook))
    return json.dumps(plain, allow_nan=False, separators=(",", ":"))


def _finite(item: object) -> object:
    """Replace infinity and NaN by strings, throughout nested lists and dicts."""
    if isinstance(item, float):
        return item if math.isfinite(item) else str(item)
    if isinstance(item, list | tuple):
        return [x if type(x) is float and x - x == 0 else _finite(x) for x in item]
    if isinstance(item, dict):
        return {key: _finite(member) for key, member in item.items()}
    return item


def parse(data: bytes, name: str, version: int) -> tuple[object, str]:
    """The JSON value that a file begins with, and the text after it.

    Raises ``ValueError`` unless that value has the named format, in ``version`` or an older one.
    """
    text = data.decode(json.detect_encoding(data), errors="replace")
    document, rest = first_value(text.lstrip())
    _check_format(document, name, version)
    return document, rest.strip()


def first_value(text: str) -> tuple[object, str]:
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"it is not JSON, or is empty, truncated or damaged ({error})") from None
    return value, text[end:]


def _check_format(document: object, name: str, version: int) -> None:
    header = document if isinstance(document, dict) else {}
    found = header.get("format")
    if found != name:
        is_ours = isinstance(found, str) and found.startswith("pyomo-sdnbi ")
        raise ValueError(f"it is a {found!s:.40}" if is_ours else f"it is not a {name}")
    given = header.get("version")
    if type(given) is not int or given < 1:
        raise ValueError("it has no valid format version")
    if given > version:
        raise ValueError(
            f"it has format version {given}, which is newer than this release's {version}. "
            "Upgrade pyomo-sdnbi"
        )


def convert(
    document: object, schema: type[T], dec_hook: Callable[[type, Any], Any] | None = None
) -> T:
    """Convert parsed JSON to the type ``schema``, or raise ValueError if it does not fit."""
    try:
        return msgspec.convert(document, schema, strict=False, dec_hook=dec_hook)
    except (msgspec.ValidationError, RecursionError) as error:
        raise ValueError(f"it is damaged ({error})") from None


def check_vectors(item: object, length: int) -> None:
    """Raise ValueError unless each objective vector in a document has ``length`` entries."""
    stack = [("", item)]
    while stack:
        key, item = stack.pop()
        if dataclasses.is_dataclass(item) or isinstance(item, dict):
            members = item if isinstance(item, dict) else vars(item)
            stack += [pair for pair in members.items() if pair[0] not in _OTHER_TUPLES]
        elif isinstance(item, list | tuple) and (item or key not in _MAY_BE_EMPTY):
            if item and not isinstance(item[0], float | str | None):
                stack += [("", member) for member in item]
            elif isinstance(item, tuple) and len(item) != length:
                raise ValueError(f"it is damaged ({len(item)} values for {length} objectives)")
