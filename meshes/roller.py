"""Write roller.msh: a quarter of a roller's lower half, in trilinear hexahedra.

The roller lies along x and touches z = 0. It overhangs its track, whose edge is at x = 5 mm.
A cross-section is a fine square at the line of contact, inside ever wider L-shaped rings.
"""

import itertools
import math
from collections.abc import Callable

from common import gmsh, writing

RADIUS = 5.0
HALF_TRACK = 5.0
CORE_CELLS = 6
CORE_WIDTH = 0.12  # a little over the half-width of the contact
RINGS = 10
ALONG_TRACK = [
    0,
    0.7,
    1.4,
    2.1,
    2.7,
    3.25,
    3.7,
    4.1,
    4.4,
    4.62,
    4.78,
    4.89,
    4.96,
    HALF_TRACK,
]
STATIONS = [*ALONG_TRACK, 5.04, 5.14, 5.4, 6.1, 7.5]

Point = tuple[float, float, float]
Square = tuple[float, float]


def section() -> list[list[Square]]:
    """Return the quadrangles of a cross-section, in a unit square."""
    n, core = CORE_CELLS, CORE_WIDTH / (RADIUS * math.pi / 2)
    turn = [(0, 0), (1, 0), (1, 1), (0, 1)]
    cells = itertools.product(range(n), repeat=2)
    quads = [[((i + a) / n * core, (j + b) / n * core) for a, b in turn] for i, j in cells]
    bend = [(1.0, k / n) for k in range(n)] + [(k / n, 1.0) for k in range(n, -1, -1)]
    widths = [core ** (1 - ring / RINGS) for ring in range(RINGS + 1)]
    for (inner, outer), (a, b) in itertools.product(
        itertools.pairwise(widths), itertools.pairwise(bend)
    ):
        corners = [(inner, a), (outer, a), (outer, b), (inner, b)]
        quads.append([(width * s, width * t) for width, (s, t) in corners])
    return quads


def place(x: float, s: float, t: float) -> Point:
    """Map the unit square on the quarter disc: t = 0 is the arc, and s = 0 the upright radius."""
    ring = max(s, t)
    if ring == 0:
        return (x, 0.0, 0.0)
    arc = complex(math.sin(ring * math.pi / 2), 1 - math.cos(ring * math.pi / 2))
    upright = complex(0, ring)
    end, middle = arc if s > t else upright, (arc + upright) * (1 - ring / 2)
    at = RADIUS * (end + (middle - end) * min(s, t) / ring)
    return (x, round(at.real, 10), round(at.imag, 10))


def on_track(x: float, y: float, z: float) -> bool:
    """Tell whether a point is on the strip of the surface that may touch."""
    return x <= HALF_TRACK and y < 0.3 and math.hypot(y, z - RADIUS) > RADIUS - 1e-8


SURFACES: dict[str, Callable[[float, float, float], bool]] = {
    "symmetry_x": lambda x, _y, _z: x == 0,
    "symmetry_y": lambda _x, y, _z: y == 0,
    "axis_plane": lambda x, _y, z: x <= HALF_TRACK and z == RADIUS,
    "track": on_track,
}
SIDES = [
    (0, 3, 2, 1),
    (4, 5, 6, 7),
    (0, 1, 5, 4),
    (1, 2, 6, 5),
    (2, 3, 7, 6),
    (3, 0, 4, 7),
]
QUADRANGLE, HEXAHEDRON = 3, 5

with writing("roller.msh"):
    hexahedra = [
        [place(x, *corner) for x in ends for corner in quad]
        for ends, quad in itertools.product(itertools.pairwise(STATIONS), section())
    ]
    points = dict.fromkeys(itertools.chain(*hexahedra))
    number = {point: k for k, point in enumerate(points, start=1)}
    body = gmsh.model.addDiscreteEntity(3)
    gmsh.model.mesh.addNodes(3, body, list(number.values()), list(itertools.chain(*number)))
    nodes = [number[point] for cell in hexahedra for point in cell]
    gmsh.model.mesh.addElementsByType(body, HEXAHEDRON, [], nodes)
    gmsh.model.addPhysicalGroup(3, [body], name="body")
    faces = [[cell[k] for k in side] for cell in hexahedra for side in SIDES]
    for name, holds in SURFACES.items():
        chosen = [face for face in faces if all(holds(*point) for point in face)]
        surface = gmsh.model.addDiscreteEntity(2)
        nodes = [number[point] for face in chosen for point in face]
        gmsh.model.mesh.addElementsByType(surface, QUADRANGLE, [], nodes)
        gmsh.model.addPhysicalGroup(2, [surface], name=name)
