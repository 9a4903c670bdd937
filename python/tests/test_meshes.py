"""Meshes from meshio and from arrays, and the order of their nodes."""

import signal
from dataclasses import replace
from pathlib import Path

import gmsh
import meshio
import numpy as np
from cases import EXAMPLES, ROOT, Test, box, example, pressed, untimed
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import signorini

SERENDIPITY = {"ElementOrder": 2, "SecondOrderIncomplete": 1}


def gmsh_box(layers=(), **options):
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 1)
        base = gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
        top, solid, *_ = gmsh.model.occ.extrude(
            [(2, base)], 0, 0, 1, layers, recombine=bool(layers)
        )
        gmsh.model.occ.synchronize()
        for name, (dimension, tag) in {"bottom": (2, base), "top": top, "all": solid}.items():
            gmsh.model.addPhysicalGroup(dimension, [tag], name=name)
        for name, value in (options | {"MeshSizeMin": 0.5, "MeshSizeMax": 0.5}).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write("box.msh")
        return "box.msh"
    finally:
        gmsh.finalize()
        # Gmsh resets it, and a later test's cluster starts before any sweep.
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


def even_strain(points):
    """The displacement along z of the case `pressed`."""
    return -5 / 1000 * points[:, 2]


def shuffled(mesh):
    """With its nodes in any order, and one more that no cell has."""
    order = np.random.default_rng(1).permutation(len(mesh.points) + 1)
    rank, points = np.argsort(order), np.vstack([mesh.points, [9, 9, 9]])[order]
    sets = {name: rank[nodes.ravel()] for name, nodes in mesh.point_sets.items()}
    return signorini.Mesh(points, rank[mesh.cells], sets), rank[-1]


class Meshes(Test):
    def test_meshio_gives_what_the_file_does(self):
        for name in ("shoe", "fit", "hertz", "lug"):
            with self.subTest(name):
                mesh = meshio.read(ROOT / "meshes" / f"{name}.msh", "gmsh")
                result = signorini.solve(example(name) | {"mesh": mesh})
                expected = signorini.solve(EXAMPLES / f"{name}.toml")
                np.testing.assert_array_equal(result.displacement, expected.displacement)
                self.assert_close(expected.points, mesh.points, 1e-15)

    def test_each_kind_of_cell_that_meshio_reads_from_gmsh(self):
        for kind, options in {
            "tetra": {"MshFileVersion": 2.2},
            "tetra10": {"ElementOrder": 2},
            "wedge": {"layers": [2]},
            "pyramid": {"RecombineAll": 1},
            "hexahedron20": {"layers": [2], "RecombineAll": 1, "MshFileVersion": 2.2} | SERENDIPITY,
            "hexahedron27": {"layers": [2], "RecombineAll": 1, "ElementOrder": 2},
        }.items():
            with self.subTest(kind):
                mesh = meshio.read(gmsh_box(**options), "gmsh")
                result = signorini.solve(pressed(mesh))
                cells = mesh.cells_dict[kind][:, :20]
                self.assert_close(result.displacement[cells, 2], -5e-3 * mesh.points[cells, 2])
                np.testing.assert_array_equal(dict(result.cells)[kind.replace("27", "20")], cells)

    def test_the_kinds_that_meshio_cannot_hold_have_the_order_of_vtk(self):
        for kind, options in {"wedge15": {"layers": [2]}, "pyramid13": {"RecombineAll": 1}}.items():
            result = signorini.solve(pressed(gmsh_box(**options | SERENDIPITY)), out="out")
            self.assertIn(kind, dict(result.cells))
            reader = vtkXMLUnstructuredGridReader(file_name="out/result.vtu")
            reader.Update()
            expected = vtk_to_numpy(reader.GetOutput().GetCells().GetConnectivityArray())
            np.testing.assert_array_equal(
                np.hstack([own.ravel() for _, own in result.cells]), expected
            )
            sets = {"bottom": result.points[:, 2] < 1e-9, "top": result.points[:, 2] > 1 - 1e-9}
            again = signorini.solve(pressed(signorini.Mesh(result.points, result.cells, sets)))
            self.assert_close(again.displacement, result.displacement)
            self.assertEqual(
                sum(map(len, result.to_meshio().cells)), reader.GetOutput().GetNumberOfCells()
            )

    def test_rows_follow_the_users_nodes_and_finer_levels_come_last(self):
        mesh, unused = shuffled(box([2, 1, 1], [3, 2, 2]))
        for level, nodes in [(0, 36), (1, 175)]:
            result = signorini.solve(pressed(mesh), level=level)
            self.assertEqual(result.displacement.shape, (nodes + 1, 3))
            np.testing.assert_array_equal(result.points[:37], mesh.points)
            self.assertEqual(np.flatnonzero(np.isnan(result.pressure)).tolist(), [unused])
            used = np.arange(nodes + 1) != unused
            self.assert_close(result.displacement[used, 2], even_strain(result.points[used]))
        state = signorini.Study(pressed(mesh)).evaluate()
        self.assert_close(state.vjp(state.area, by="loads"), 5 * 2)

    def test_rows_follow_a_file_whose_numbers_do_not_rise(self):
        mesh = box([2, 1, 1], [2, 2, 2])
        numbers = 10 + 3 * np.random.default_rng(2).permutation(27)
        lines = ["*NODE", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in zip(numbers, mesh.points))]
        lines += ["*ELEMENT, TYPE=C3D8"]
        lines += [", ".join(map(str, [k + 1, *own])) for k, own in enumerate(numbers[mesh.cells])]
        Path("box.inp").write_text("\n".join(lines))
        case = pressed("box.inp")
        case["load"][0]["on"], case["contact"][0]["on"] = {"z": 1}, {"z": 0}
        result = signorini.solve(case)
        np.testing.assert_array_equal(result.nodes, numbers)
        self.assert_close(result.displacement[:, 2], even_strain(mesh.points))

    def test_parts_in_memory_with_sets_of_cells(self):
        lower, _ = shuffled(box([1, 1, 1], [2, 2, 2]))
        upper = box([1, 1, 2], [3, 3, 2], [0, 0, 1])
        upper.cell_sets = {"soft": upper.points[upper.cells, 2].mean(1) > 2, "all": range(18)}
        case = pressed({"file": {"lower": lower, "upper": upper}})
        case["material"] = [
            {"young": 1000, "poisson": 0},
            {"on": "soft", "young": 100, "poisson": 0},
        ]
        case["tie"] = {"on": "upper.bottom", "against": "lower.top"}
        case["load"][0]["on"], case["contact"][0]["on"] = "upper.top", "lower.bottom"
        result = signorini.solve(case)
        np.testing.assert_array_equal(result.points, np.vstack([lower.points, upper.points]))
        self.assert_close(result.displacement[-1, 2], -5 * (2 / 1000 + 1 / 100))

    def test_any_layout_and_width_of_numbers(self):
        mesh = box([4, 2, 2], [2, 2, 2])
        expected = untimed(signorini.solve(pressed(mesh)).summary)
        for other in [
            replace(
                mesh, points=np.asfortranarray(mesh.points, ">f4"), cells=mesh.cells.astype("u1")
            ),
            replace(mesh, points=mesh.points.astype(int).tolist(), cells=mesh.cells.tolist()),
            replace(mesh, cells=[("hexahedron", mesh.cells), ("tetra", [])]),
            vars(replace(mesh, cells={"hexahedron": mesh.cells})),
        ]:
            self.assertEqual(untimed(signorini.solve(pressed(other)).summary), expected)

    def test_bad_arrays(self):
        mesh = box([1, 1, 1], [2, 2, 2])
        points, cells = mesh.points, mesh.cells
        for message, change in [
            ("points: expected nodes by 3, found the shape (27, 2)", {"points": points[:, :2]}),
            ("points: expected nodes by 3", {"points": points.ravel()}),
            ("points[2, 2]: nan is not finite", {"points": np.where(points == 1, np.nan, points)}),
            ("found one of complex128", {"points": points + 0j}),
            ("found one of object", {"points": None}),
            ("expected an array of real numbers", {"points": [[0, 0, 0], [1]]}),
            ("absurd", {"points": points * 1e200}),
            ("cell 1", {"points": points * [1, 1, 0]}),
            ("cells: expected an array of whole numbers", {"cells": cells * 1.0}),
            ("cells[7, 6]: 27 is no index among 27", {"cells": cells + 1}),
            ("cells[0, 0]: -1 is no index", {"cells": cells - 1}),
            ("is no index", {"cells": cells.astype("u8") + 2**63}),
            ("found the shape (8, 7)", {"cells": cells[:, :7]}),
            ('cells["tetra"]: expected cells by 4', {"cells": {"tetra": cells}}),
            ("unknown kind 'brick'", {"cells": {"brick": cells}}),
            ("cell", {"cells": cells[:0]}),
            ("cell", {"cells": []}),
            ("cell", {"cells": np.zeros_like(cells)}),
            ('point_sets["top"][0]: 99 is no index', {"point_sets": {"top": [99]}}),
            ("expected a mask of 27", {"point_sets": {"top": [True]}}),
            ("3 is no name", {"point_sets": {3: [0]}}),
            ("cell_sets: expected a dict", {"cell_sets": [0]}),
            ("8 is no index among 8", {"cell_sets": {"steel": [8]}}),
        ]:
            with self.subTest(message):
                self.assert_refused(message, signorini.solve, pressed(replace(mesh, **change)))

    def test_random_cells_are_refused_or_solved(self):
        mesh, random, refused = box([1, 1, 1], [2, 2, 2]), np.random.default_rng(3), 0
        for _ in range(200):
            cells = mesh.cells.copy()
            cells.flat[random.integers(64, size=2)] = random.integers(27, size=2)
            try:
                signorini.solve(pressed(replace(mesh, cells=cells)), threads=1)
            except (signorini.InputError, signorini.NotConvergedError):
                refused += 1
        self.assertGreater(refused, 100)
