"""Write hertz.msh: a quarter of a ball's lower half, in quadratic tetrahedra.

The ball touches z = 0 at the origin, and the cells grow with their distance from there.
"""

import math

from common import gmsh, name_surfaces, writing

RADIUS = 10.0
FINE_SIZE = 0.03
FINE_REACH = 0.17  # a little over the radius of the contact
GROWTH = 0.6


def size(_dim: int, _tag: int, x: float, y: float, z: float, _default: float) -> float:
    """Return the length of a cell at a point."""
    return FINE_SIZE + GROWTH * max(0.0, math.hypot(x, y, 2 * z) - FINE_REACH) / 1.5


with writing("hertz.msh"):
    geo = gmsh.model.geo
    centre = geo.addPoint(0, 0, RADIUS)
    rim = [geo.addPoint(*at) for at in [(0, 0, 0), (RADIUS, 0, RADIUS), (0, RADIUS, RADIUS)]]
    spokes = [geo.addLine(centre, point) for point in rim]
    arcs = [geo.addCircleArc(rim[k], centre, rim[(k + 1) % 3]) for k in range(3)]
    loops = [geo.addCurveLoop([spokes[k], arcs[k], -spokes[(k + 1) % 3]]) for k in range(3)]
    flats = [geo.addPlaneSurface([loop]) for loop in loops]
    ball = geo.addSurfaceFilling([geo.addCurveLoop(arcs)], sphereCenterTag=centre)
    body = geo.addVolume([geo.addSurfaceLoop([*flats, ball])])
    geo.synchronize()
    name_surfaces("symmetry_x", axis=0, position=0)
    name_surfaces("symmetry_y", axis=1, position=0)
    name_surfaces("equator", axis=2, position=RADIUS)
    gmsh.model.addPhysicalGroup(2, [ball], name="ball")
    gmsh.model.addPhysicalGroup(3, [body], name="body")
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", RADIUS / 2.5)
    gmsh.option.setNumber("Mesh.ElementOrder", 2)
    gmsh.model.mesh.setSizeCallback(size)
    gmsh.model.mesh.generate(3)
