"""Meshes in memory. The solver gets them in Gmsh's format, so that they travel as files do."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, array, finite, indices
from ._errors import InputError


@dataclass
class Mesh:
    """A mesh from arrays, with the names and the node order of meshio and VTK.

    `points` is nodes by 3. `cells` has rows of indices into them: as one array, whose width tells
    the kind of cell; by kind, as in `{"tetra10": rows}`; or as a list of such pairs. Triangles and
    quads only serve to name faces.

    The sets are the groups that `on` names. One of `point_sets` stands for its nodes, and for the
    boundary faces among them. One of `cell_sets` has a list of indices for each block of `cells`,
    or just that list if there is one block. A mask may stand for indices.
    """

    points: ArrayLike
    cells: ArrayLike | Mapping[str, ArrayLike] | Sequence[tuple[str, ArrayLike]]
    point_sets: Mapping[str, ArrayLike] = field(default_factory=dict)
    cell_sets: Mapping[str, Any] = field(default_factory=dict)


class Kind(NamedTuple):
    """A kind of element, with Gmsh's number, and meshio's node for each of Gmsh's."""

    dimension: int
    code: int
    order: Sequence[int]


HEX20 = [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14]
KINDS = {
    "vertex": Kind(0, 15, range(1)),
    "line": Kind(1, 1, range(2)),
    "line3": Kind(1, 8, range(3)),
    "triangle": Kind(2, 2, range(3)),
    "triangle6": Kind(2, 9, range(6)),
    "quad": Kind(2, 3, range(4)),
    "quad8": Kind(2, 16, range(8)),
    "quad9": Kind(2, 10, range(9)),
    "tetra": Kind(3, 4, range(4)),
    "tetra10": Kind(3, 11, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]),
    "hexahedron": Kind(3, 5, range(8)),
    "hexahedron20": Kind(3, 17, HEX20),
    "hexahedron27": Kind(3, 12, [*HEX20, 24, 22, 20, 21, 23, 25, 26]),
    "wedge": Kind(3, 6, range(6)),
    "wedge15": Kind(3, 18, [0, 1, 2, 3, 4, 5, 6, 8, 12, 7, 13, 14, 9, 11, 10]),
    "pyramid": Kind(3, 7, range(5)),
    "pyramid13": Kind(3, 19, [0, 1, 2, 3, 4, 5, 8, 9, 6, 10, 7, 11, 12]),
}
CELL_OF_WIDTH = {len(kind.order): name for name, kind in KINDS.items() if kind.dimension == 3}


class Block(NamedTuple):
    """Elements of one kind, and the indices of those in each group."""

    kind: Kind
    nodes: Indices
    groups: dict[str, Indices]


def is_mesh(value: object) -> bool:
    return hasattr(value, "points") and hasattr(value, "cells")


def encode(place: str, mesh: Any) -> bytes:
    """The binary MSH 4.1 of a `Mesh` or a `meshio.Mesh`, which messages call `place`."""
    points = finite(f"{place}.points", mesh.points)
    if points.shape[1:] != (3,):
        raise InputError(f"{place}.points: expected nodes by 3, found the shape {points.shape}")
    blocks = [_block(*named, len(points)) for named in _named_cells(f"{place}.cells", mesh.cells)]
    _add_cell_sets(place, mesh, blocks)
    for name, own, members in _sets(place, mesh, "point_sets"):
        nodes = _members(own, members, len(points))
        every = {f"{name} (node set)": np.arange(len(nodes))}
        blocks.append(Block(KINDS["vertex"], nodes[:, None], every))

    tags: dict[tuple[int, str], int] = {}
    entities: list[list[bytes]] = [[], [], [], []]
    elements: list[bytes] = []
    count = 0
    for block in blocks:
        dimension, code, order = block.kind
        own_tags = [tags.setdefault((dimension, name), len(tags) + 1) for name in block.groups]
        table = 1 + np.column_stack([count + np.arange(len(block.nodes)), block.nodes[:, order]])
        count += len(table)
        for rows, inside in _entities(block):
            tag, physical = len(elements) + 1, np.array(own_tags, "=i4")[inside]
            box, rim = (bytes(48), bytes(8)) if dimension else (bytes(24), b"")
            groups = _sizes(len(physical)) + physical.tobytes()
            entities[dimension].append(struct.pack("=i", tag) + box + groups + rim)
            head = struct.pack("=3iQ", dimension, tag, code, len(rows))
            elements.append(head + table[rows].tobytes())

    names = [f'{dimension} {tag} "{name}"' for (dimension, name), tag in tags.items()]
    numbers = np.arange(1, len(points) + 1, dtype=np.uint64)
    nodes_head = _sizes(1, len(points), 1, len(points)) + struct.pack("=3iQ", 3, 1, 0, len(points))
    sections = {
        b"MeshFormat": [b"4.1 1 8\n", struct.pack("=i", 1)],
        b"PhysicalNames": ["\n".join([str(len(names)), *names]).encode()],
        b"Entities": [_sizes(*map(len, entities)), *map(b"".join, entities)],
        b"Nodes": [nodes_head, numbers.tobytes(), points.tobytes()],
        b"Elements": [_sizes(len(elements), count, 1, count), *elements],
    }
    return b"".join(
        b"$%b\n%b\n$End%b\n" % (name, b"".join(body), name) for name, body in sections.items()
    )


def _sizes(*numbers: int) -> bytes:
    return np.array(numbers, np.uint64).tobytes()


def _entities(block: Block) -> Iterator[tuple[Indices, Indices]]:
    """Gmsh's groups take whole entities. Here are the elements of each, and its groups."""
    label = np.zeros(len(block.nodes), np.int64)
    groups: list[list[int]] = [[]]
    for group, members in enumerate(block.groups.values()):
        earlier, split = np.unique(label[members], return_inverse=True)
        label[members] = len(groups) + split
        groups += [[*groups[own], group] for own in earlier]
    rows = np.argsort(label, kind="stable")
    labels, firsts = np.unique(label[rows], return_index=True)
    for own, part in zip(labels, np.split(rows, firsts[1:]), strict=False):
        yield part, np.array(groups[own], np.int64)


def _named_cells(place: str, cells: Any) -> list[tuple[str, object, object]]:
    """For each block: what to call it, its kind if that is given, and its rows."""
    if isinstance(cells, Mapping):
        return [(f'{place}["{kind}"]', kind, rows) for kind, rows in cells.items()]
    if isinstance(cells, list | tuple):
        pairs = [(own.type, own.data) if hasattr(own, "type") else own for own in cells]
        if all(isinstance(own, list | tuple) and len(own) == 2 for own in pairs):
            return [(f"{place}[{k}]", kind, rows) for k, (kind, rows) in enumerate(pairs)]
    return [(place, None, cells)]


def _block(place: str, name: object, rows: object, points: int) -> Block:
    nodes = indices(place, rows, points)
    if name is None:
        name = CELL_OF_WIDTH.get(nodes.shape[1] if nodes.ndim == 2 else 0)
        if name is None:
            widths = ", ".join(map(str, sorted(CELL_OF_WIDTH)))
            raise InputError(
                f"{place}: expected cells by one of {widths}, found the shape {nodes.shape}"
            )
    kind = KINDS.get(str(name))
    if kind is None:
        raise InputError(f"{place}: unknown kind {name!r}; the kinds are {', '.join(KINDS)}")
    width = len(kind.order)
    if nodes.size and nodes.shape[1:] != (width,):
        raise InputError(f"{place}: expected cells by {width}, found the shape {nodes.shape}")
    return Block(kind, nodes.reshape(-1, width), {})


def _sets(place: str, mesh: object, attribute: str) -> Iterator[tuple[str, str, Any]]:
    """For each of some sets: its name, what to call it, and its members."""
    sets = getattr(mesh, attribute, None)
    if not isinstance(sets, Mapping | None):
        raise InputError(f"{place}.{attribute}: expected a dict, found {type(sets).__name__}")
    for name, members in (sets or {}).items():
        if not (isinstance(name, str) and name and name.isprintable()):
            raise InputError(f"{place}.{attribute}: {name!r} is no name")
        if not name.startswith("gmsh:"):
            yield name, f'{place}.{attribute}["{name}"]', members


def _members(place: str, given: object, count: int) -> Indices:
    members = array(place, [] if given is None else given, "iub", "indices")
    if members.dtype != bool:
        return indices(place, members, count).ravel()
    if members.shape != (count,):
        raise InputError(f"{place}: expected a mask of {count}, found the shape {members.shape}")
    return np.flatnonzero(members)


def _add_cell_sets(place: str, mesh: object, blocks: list[Block]) -> None:
    for name, own, members in _sets(place, mesh, "cell_sets"):
        lists = [members] if len(blocks) == 1 else members
        if not isinstance(lists, list | tuple) or len(lists) != len(blocks):
            raise InputError(f"{own}: expected a list for each of the {len(blocks)} blocks")
        for block, given in zip(blocks, lists, strict=True):
            if (found := _members(own, given, len(block.nodes))).size:
                block.groups[name] = found
    # Of MSH 2.2, meshio keeps only the physical tags.
    tagged = zip(blocks, getattr(mesh, "cell_data", {}).get("gmsh:physical", []), strict=False)
    for block, physical in tagged:
        for name, key in getattr(mesh, "field_data", {}).items():
            is_group = np.shape(key) == (2,) and key[1] == block.kind.dimension
            if is_group and (found := np.flatnonzero(physical == key[0])).size:
                block.groups.setdefault(name, found)
