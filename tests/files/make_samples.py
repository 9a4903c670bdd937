"""Have Gmsh write the files in samples/ and shoe/, which the readers are tested against."""

import gzip
from pathlib import Path

import gmsh  # type: ignore[import-untyped]

HERE = Path(__file__).parent
FORMATS = {
    "v2.msh": (2.2, 0),
    "v2-binary.msh": (2.2, 1),
    "v4.msh": (4.1, 0),
    "v4-binary.msh": (4.1, 1),
    "gmsh.inp": (4.1, 0),
}


def write(stem: Path, ending: str) -> Path:
    """Write the current mesh in the format that `ending` stands for."""
    version, binary = FORMATS[ending]
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    path = stem.with_name(f"{stem.name}-{ending}")
    gmsh.write(str(path))
    if path.suffix == ".inp":  # Its heading is the file's whole path.
        path.write_text(path.read_text().replace(str(path), path.name))
    return path


def bar(kind: str) -> None:
    """Mesh the box 2 x 1 x 1, as two cubes that are each in two volume groups."""
    gmsh.clear()
    geo = gmsh.model.geo
    line = geo.extrude([(0, geo.addPoint(0, 0, 0))], 0, 1, 0, [1])[1]
    left = geo.extrude([line], 0, 0, 1, [1], recombine=kind == "hex20")[1]
    middle, near, *_ = geo.extrude([left], 1, 0, 0, [1], recombine=kind != "tet10")
    right, far, *_ = geo.extrude([middle], 1, 0, 0, [1], recombine=kind != "tet10")
    geo.synchronize()
    groups = {"left": [left], "right": [right], "middle": [middle], "edge": [line]}
    for name, members in (groups | {"near": [near], "far": [far], "all": [near, far]}).items():
        gmsh.model.addPhysicalGroup(members[0][0], [tag for _, tag in members], name=name)
    gmsh.option.setNumber("Mesh.ElementOrder", 1 if kind == "wedge6" else 2)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    gmsh.model.mesh.generate(3)


gmsh.initialize()
gmsh.option.setNumber("General.Verbosity", 2)
gmsh.open(str(HERE / "../../meshes/shoe.msh"))
for form in list(FORMATS)[1:]:
    plain = write(HERE / "shoe/shoe", form)
    Path(f"{plain}.gz").write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
    plain.unlink()

for cell in ["hex20", "wedge6", "tet10"]:
    bar(cell)
    for form in FORMATS:
        write(HERE / "samples" / cell, form)
gmsh.option.setNumber("Mesh.SaveParametric", 1)
for form in ["v2.msh", "v4-binary.msh"]:
    write(HERE / "samples/tet10-parametric", form)
gmsh.option.setNumber("Mesh.SaveParametric", 0)
gmsh.model.mesh.partition(2)
write(HERE / "samples/tet10-partitioned", "v4.msh")
gmsh.finalize()
