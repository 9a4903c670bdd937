"""A case as the solver reads it: TOML, and files in memory."""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._errors import InputError
from ._mesh import Mesh, encode, is_mesh
from ._native import Engine
from ._progress import ignore

Case: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""The path of a case file, or a dict with its keys."""

NAME = "case"


@dataclass(frozen=True)
class Source:
    """The file at `path`, or else the `text` that was made from a dict."""

    path: str
    text: str | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    is_whole: bool = False
    """Whether `files` has all that it needs."""

    @staticmethod
    def of(case: Case) -> "Source":
        if isinstance(case, str | os.PathLike):
            return Source(os.fsdecode(case))
        if not isinstance(case, Mapping):
            raise InputError(f"a case is a path or a dict, and not of type {type(case).__name__}")
        tables, files = dict(case), dict[str, bytes]()
        if tables.get("mesh") is not None:
            tables["mesh"] = _mesh_table(tables["mesh"], files)
        return Source(NAME, _toml(tables), files)

    def read(self, engine: Engine) -> list[str]:
        """Give it to an engine, and return the paths of all its files."""
        named = engine.read(self.path, self.text, self.files, self.is_whole, ignore)
        return [self.path, *named] if self.text is None else named


def read_case(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A case file as a dict, to be changed. The files that it names get absolute paths."""
    path = Path(path)
    try:
        case = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as cause:
        raise InputError(f"{path}: cannot read the file: {cause}") from None

    def located(name: object) -> object:
        if isinstance(name, list):
            return [located(own) for own in name]
        return str((path.parent / name).resolve()) if isinstance(name, str) else name

    contacts = case.get("contact")
    contacts = contacts if isinstance(contacts, list) else [contacts]
    for table, key in [(case, "deck"), (case.get("mesh"), "file"), *((c, "stl") for c in contacts)]:
        if isinstance(table, dict) and key in table:
            table[key] = located(table[key])
    return case


def _mesh_table(table: object, files: dict[str, bytes]) -> object:
    """The table `[mesh]`, with the meshes in memory moved to `files`."""

    def named(name: str, place: str, mesh: object) -> object:
        if not is_mesh(mesh):
            return mesh
        files[name] = encode(place, mesh)
        return name

    place = f'{NAME}["mesh"]'
    if not isinstance(table, Mapping):
        table = {"file": table}
    elif "points" in table or "cells" in table:
        try:
            table = {"file": Mesh(**table)}
        except TypeError as cause:
            raise InputError(f"{place}: {cause}") from None
    elif "file" in table:
        place += '["file"]'
    parts = table.get("file")
    if isinstance(parts, Mapping):
        for name, part in parts.items():
            if not is_mesh(part):
                raise InputError(f'{place}["{name}"]: a part with a name is a mesh in memory')
        parts = [named(f"{name}.msh", f'{place}["{name}"]', part) for name, part in parts.items()]
    elif isinstance(parts, list | tuple):
        parts = [named(f"part{k + 1}.msh", f"{place}[{k}]", part) for k, part in enumerate(parts)]
    return {**table, "file": named("mesh", place, parts)}


def _toml(case: Mapping[str, Any]) -> str:
    """Laid out as one would write it, since the report shows it."""
    head, body = [], []
    for key, value in case.items():
        place = f'{NAME}["{key}"]'
        if isinstance(value, Mapping):
            body += ["", f"[{_key(key)}]", *_entries(place, value)]
        elif isinstance(value, list) and value and all(isinstance(own, Mapping) for own in value):
            for index, table in enumerate(value):
                body += ["", f"[[{_key(key)}]]", *_entries(f"{place}[{index}]", table)]
        else:
            head += _entries(NAME, {key: value})
    return "\n".join(head + body).lstrip() + "\n"


def _entries(place: str, table: Mapping[Any, object]) -> list[str]:
    """A key whose value is None is left out."""
    given = ((key, value) for key, value in table.items() if value is not None)
    return [_key(key) + " = " + _value(f'{place}["{key}"]', value) for key, value in given]


def _key(key: object) -> str:
    return key if isinstance(key, str) and key.isascii() and key.isidentifier() else _text(str(key))


def _text(text: str) -> str:
    sound = text.encode(errors="replace").decode()
    return json.dumps(sound, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(place: str, value: object) -> str:
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    match value:
        case bool():
            return str(value).lower()
        case int():
            return str(int(value))
        case float():
            return repr(float(value))
        case str() | os.PathLike():
            return _text(os.fsdecode(value))
        case Mapping():
            return "{ " + ", ".join(_entries(place, value)) + " }"
        case list() | tuple() | range():
            items = (_value(f"{place}[{index}]", own) for index, own in enumerate(value))
            return "[" + ", ".join(items) + "]"
    raise InputError(f"{place}: a case cannot hold a value of type {type(value).__name__}")
