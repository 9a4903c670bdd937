"""The example `shoe` on finer meshes."""

import subprocess
import sys
from pathlib import Path

import gmsh  # type: ignore[import-untyped]
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
TET10, TRIANGLE6 = 11, 9


def linear(folder: Path, size: float) -> Path:
    """Write the case with tet4 cells of a size, and without its design."""
    mesh, case = folder / "shoe.msh", folder / "shoe.toml"
    subprocess.run([sys.executable, ROOT / "meshes/shoe.py", str(size), mesh], check=True)
    text = (ROOT / "examples/shoe.toml").read_text().split("[design]")[0]
    case.write_text(text.replace("../meshes/", ""))
    return case


def quadratic(folder: Path, size: float) -> tuple[Path, Path]:
    """Write it with straight tet10 cells and without contact, and the same mesh as arrays."""
    case, arrays = linear(folder, size), folder / "shoe.npz"
    case.write_text(case.read_text().split("[[contact]]")[0])
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    gmsh.open(str(folder / "shoe.msh"))
    gmsh.model.mesh.setOrder(2)
    gmsh.model.mesh.renumberNodes()
    gmsh.write(str(folder / "shoe.msh"))
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags)]
    cells, faces = (
        gmsh.model.mesh.getElementsByType(kind)[1].reshape(-1, count).astype(int) - 1
        for kind, count in ((TET10, 10), (TRIANGLE6, 6))
    )
    gmsh.finalize()
    lid = faces[np.isclose(points[faces, 2], 20).all(1)]
    np.savez(arrays, points=points, cells=cells, lid=lid)
    return case, arrays
