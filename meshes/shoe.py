"""Write shoe.msh: a 60 x 20 x 20 mm block with a cross hole, in linear tetrahedra.

usage: shoe.py [CELL_SIZE FILE]
"""

import sys

from common import gmsh, name_surfaces, writing

size, file = sys.argv[1:] or ("3", "shoe.msh")

with writing(file, version=2.2):
    gmsh.option.setNumber("Geometry.OCCBooleanPreserveNumbering", 0)
    block = gmsh.model.occ.addBox(0, 0, 0, 60, 20, 20)
    hole = gmsh.model.occ.addCylinder(25, 0, 11, 0, 20, 0, 5)
    [(_, body)], _ = gmsh.model.occ.cut([(3, block)], [(3, hole)])
    gmsh.model.occ.synchronize()
    name_surfaces("wall", axis=0, position=0)
    name_surfaces("sole", axis=2, position=0)
    name_surfaces("lid", axis=2, position=20)
    gmsh.model.addPhysicalGroup(3, [body], name="body")
    gmsh.option.setNumber("Mesh.MeshSizeMax", float(size))
    gmsh.model.mesh.generate(3)
