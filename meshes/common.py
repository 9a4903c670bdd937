"""What the mesh scripts share. They need Gmsh's Python package: `pip install gmsh`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import gmsh  # type: ignore[import-untyped]

__all__ = ["gmsh", "name_surfaces", "writing"]

FAR = 1e9


@contextmanager
def writing(name: str, version: float = 4.1) -> Iterator[None]:
    """Start Gmsh, and at the end write its mesh to `name` in this folder."""
    gmsh.initialize()
    try:
        gmsh.option.setNumber("General.Verbosity", 2)
        yield
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.write(str(Path(__file__).parent / name))
    finally:
        gmsh.finalize()


def name_surfaces(name: str, axis: int, position: float) -> Sequence[int]:
    """Make a group of the surfaces in a coordinate plane, and return their tags."""
    low, high = [-FAR] * 3, [FAR] * 3
    low[axis], high[axis] = position - 1e-3, position + 1e-3
    tags = [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(*low, *high, dim=2)]
    gmsh.model.addPhysicalGroup(2, tags, name=name)
    return tags
