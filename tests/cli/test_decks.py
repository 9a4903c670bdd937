"""Whole decks give what CalculiX gives, and a reader that we did not write opens the results."""

import subprocess
import sys

import numpy as np
import vtk
from decks import STEEL, Mesh, tables
from program import PROGRAM, ProgramTest
from vtk.util.numpy_support import vtk_to_numpy

PRINT = "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=EALL\nS\n"
REFERENCES = "*NODE, NSET=REFS\n9001, 9., 1.5, 0.2\n9002, 0., 0., 0.\n"
# Its threads write a grid while it reads the next step into it, so they run in turn here.
CONVERT = """
import threading, ccx2paraview
threading.Thread.start, threading.Thread.join = threading.Thread.run, lambda thread: None
ccx2paraview.Converter("job.frd", ["vtu"]).run()
"""
ROOT = "*BOUNDARY\nNROOT, 1, 3\n"


def skewed(point):
    x, y, z = point
    return [x + 0.15 * np.sin(2 * y + 3 * z), y + 0.04 * x * z, z * (1 - 0.03 * x) + 0.05 * y]


def sheared(point):
    return point + 0.1 * point[[1, 2, 0]]


def beam(kind="C3D20R", warp=lambda point: point, counts=(6, 2, 2)):
    mesh = Mesh().box("BEAM", kind, (0, 0, 0), (8, 2, 1), counts, warp)
    for name, axis, value in [("ROOT", 0, 0), ("TIP", 0, 8), ("TOP", 2, 1)]:
        mesh.surface(name, "BEAM", axis, value)
    return mesh


def stack(kind="C3D8", gap=0.0):
    mesh = Mesh().box("BASE", kind, (0, 0, -10), (20, 20, 0), (4, 4, 2))
    mesh.box("PAD", kind, (5, 5, gap), (15, 15, 5), (4, 4, 2))
    mesh.surface("FLOOR", "BASE", 2, -10).surface("TABLE", "BASE", 2, 0)
    return mesh.surface("SOLE", "PAD", 2, gap).surface("LID", "PAD", 2, 5)


def pair(options="", behaviour="LINEAR\n1.e7", friction=""):
    return f"""*SURFACE INTERACTION, NAME=I
*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE={behaviour}
{friction}*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE{options}
SOLE, TABLE
"""


def step(cards, prints=PRINT, times=""):
    return f"*STEP, INC=1000\n*STATIC\n{times}{cards}{prints}*END STEP\n"


class DeckTest(ProgramTest):
    def run_deck(self, deck, program=PROGRAM, folder="own"):
        (self.folder / folder).mkdir(exist_ok=True)
        (self.folder / folder / "job.inp").write_text(deck)
        run = subprocess.run(
            [program, "-i", "job"],
            cwd=self.folder / folder,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertIn("Job finished", run.stdout, run.stdout[-2000:])
        self.said = run.stdout
        return tables(self.folder / folder / "job.dat")

    def agree(self, deck, tolerance=1e-5, **others):
        """Every table of ours is CalculiX's, within a share of the largest entry of its kind."""
        theirs, ours = self.run_deck(deck, "ccx", "peer"), self.run_deck(deck)
        self.assertTrue(ours)
        for key, rows in ours.items():
            alike = [table for other, table in theirs.items() if other[:2] == key[:2]]
            size = max(np.abs(list(table.values())).max() for table in alike)
            self.assertEqual(list(rows), list(theirs[key]), key)
            error = np.abs(np.subtract(list(rows.values()), list(theirs[key].values()))).max()
            self.assertLessEqual(error, others.get(key[0], tolerance) * size, key)
        return ours


class Elements(DeckTest):
    LOADS = "*DSLOAD\nTOP, P, 0.5\n*CLOAD\nNTIP, 2, 0.4\n*DLOAD\nEALL, GRAV, 1.e7, 1., 0., 1.\n"

    def test_each_type_on_a_distorted_mesh(self):
        prints = PRINT + "E, EVOL, ELSE, ENER, COORD\n*NODE PRINT, NSET=NROOT, TOTALS=YES\nRF\n"
        for kind in ["C3D4", "C3D6", "C3D8", "C3D8I", "C3D10", "C3D15", "C3D20", "C3D20R"]:
            # These two are CalculiX's only where the cells are affine.
            warp = sheared if kind in ("C3D8I", "C3D10") else skewed
            with self.subTest(kind):
                self.agree(f"{beam(kind, warp)}{STEEL}{ROOT}{step(self.LOADS, prints)}", 1e-3)

    def test_c3d8i_passes_the_patch_test(self):
        mesh = beam("C3D8I", skewed, (3, 3, 3))
        outer = [n for n, p in mesh.drawn.items() if any((p == 0) | (p == (8, 2, 1)))]
        strain = 1e-4 * np.array([[1, 2, 0], [0, -1, 3], [1, 0, 0]])
        held = [(n, k + 1, (strain @ mesh.points[n])[k]) for n in outer for k in range(3)]
        cards = "*BOUNDARY\n" + "".join(f"{n}, {k}, {k}, {value}\n" for n, k, value in held)
        found = self.run_deck(f"{mesh}{STEEL}{step(cards)}")["stresses", "EALL", 1]
        even = 21 / 2.6 * np.array([2, -2, 0, 2, 1, 3])
        np.testing.assert_allclose(list(found.values()), [even] * 216, atol=1e-4)

    def test_one_layer_of_c3d8r_bends_as_a_beam(self):
        mesh = beam("C3D8R", counts=(8, 1, 1))
        couple = [(mesh.at(8, y, z), 0.5 - z) for y in (0, 2) for z in (0, 1)]
        loads = "*CLOAD\n" + "".join(f"{node}, 1, {force}\n" for node, force in couple)
        found = self.run_deck(f"{mesh}{STEEL.replace('0.3', '0.')}{ROOT}{step(loads)}")
        tip = found["displacements", "NALL", 1][mesh.at(8, 0, 0),][2]
        self.assertAlmostEqual(tip / (64 / (2 * 210000 * 2 / 12)), 1, places=5)
        self.assertEqual(len(found["stresses", "EALL", 1]), 8)
        self.assertEqual(self.said.count("C3D8R is solved as C3D8I"), 1)

    def test_the_gpu_solves_incompatible_modes_and_equations(self):
        body = f"{REFERENCES}*RIGID BODY, NSET=NTIP, REF NODE=9001, ROT NODE=9002\n"
        mesh = beam("C3D8I", skewed, (16, 4, 4))
        (self.folder / "job.inp").write_text(f"{mesh}{body}{STEEL}{ROOT}{step(self.LOADS)}")
        cpu, gpu = (self.signorini("solve", "job.inp", "--backend", b) for b in ("cpu", "gpu"))
        self.assertEqual((gpu["backend"], gpu["warnings"]), ("gpu", cpu["warnings"]))
        self.assertAlmostEqual(gpu["max_displacement"] / cpu["max_displacement"], 1, places=8)
        self.assertLess(gpu["cg_iterations"], 1.3 * cpu["cg_iterations"])


class Loads(DeckTest):
    def test_temperatures_by_node(self):
        for kind in ["C3D8", "C3D8I", "C3D10", "C3D20R"]:
            mesh = beam(kind)
            fields = [
                "*TEMPERATURE\n" + "".join(f"{n}, {of(*p):.9g}\n" for n, p in mesh.points.items())
                for of in (lambda x, y, z: 20 + 30 * z * y + x * x, lambda x, y, z: 90 - 9 * x * z)
            ]
            start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20.\n"
            steps = step(fields[0], PRINT + "ME\n*NODE PRINT, NSET=NTIP\nNT\n") + step(
                fields[1], ""
            )
            with self.subTest(kind):
                # Four points do not integrate this field, and ours are eight.
                loose = {"displacements": 1e-3, "stresses": 0.03, "mechanical strains": 0.03}
                self.agree(f"{mesh}{STEEL}{ROOT}{start}{steps}", **loose if kind == "C3D10" else {})

    def test_steps_replace_add_and_remove(self):
        mesh = beam()
        half = "*ELSET, ELSET=HALF, GENERATE\n13, 24\n*AMPLITUDE, NAME=UP\n0., 0., 4., 2.\n"
        slow = "*AMPLITUDE, NAME=SLOW, TIME=TOTAL TIME\n0., 0., 10., 1.\n"
        steps = [
            step(
                "*CLOAD\nNTIP, 3, 0.1\nNTIP, 3, 0.2\n*CLOAD, AMPLITUDE=SLOW\nNTOP, 2, 0.5\n"
                "*DLOAD\nHALF, GRAV, 1.e8, 0., 1., 1.\n1, P2, 3.\n"
            ),
            step(
                "*CLOAD, AMPLITUDE=UP\nNTIP, 3, -0.4\n"
                "*DLOAD\nEALL, CENTRIF, 1.e8, 0., 1., 0., 0., 0.6, 0.8\n",
                "",
                "3., 3.\n",
            ),
            step("*DLOAD, OP=NEW\n*DSLOAD\nTOP, P, 0.2\n*BOUNDARY\nNTIP, 2, 2, 0.01\n", ""),
            step("*BOUNDARY, FIXED\nNTIP, 3, 3\n*CLOAD, OP=NEW\nNTOP, 1, 2.\n", ""),
            step("*BOUNDARY, OP=NEW\nNTIP, 1, 3\n", "*NODE PRINT, NSET=NALL\nU, RF\n"),
        ]
        found = self.agree(f"{mesh}{half}{slow}{STEEL}{ROOT}{''.join(steps)}")
        self.assertEqual(sorted({key[2] for key in found}), [1, 4, 5, 6, 7])

    def test_a_later_spin_replaces_one_about_the_same_axis(self):
        first = step("*DLOAD\nEALL, CENTRIF, 1.e8, 0., 0., 0., 0., 0., 1.\n")
        second = step("*DLOAD\nEALL, CENTRIF, 2.e8, 0., 0., 5., 0., 0., -3.\n")
        found = self.run_deck(f"{beam()}{STEEL}{ROOT}{first}{second}")
        slow, fast = (np.array(list(found["displacements", "NALL", t].values())) for t in (1, 2))
        np.testing.assert_allclose(fast, 2 * slow, atol=1e-5 * np.abs(slow).max())

    def test_gravity_in_a_new_direction_adds_and_says_so(self):
        steps = [step(f"*DLOAD\nEALL, GRAV, 1.e7, {way}\n") for way in ("0., 0., 1.", "0., 1., 0.")]
        self.agree(f"{beam()}{STEEL}{ROOT}{''.join(steps)}")
        self.assertIn("add up", self.said)

    def test_a_bolt_is_tightened_locked_and_turned_on(self):
        for kind in ["C3D8", "C3D20R"]:
            mesh = beam(kind, counts=(4, 2, 2)).surface("CUT", "BEAM", 0, 4, below=4)
            bolt = f"{REFERENCES}*PRE-TENSION SECTION, SURFACE=CUT, NODE=9001\n1., 0., 0.\n"
            start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0.\n"
            heat = "*TEMPERATURE\nNTOP, 10.\n"
            prints = PRINT + "*NODE PRINT, NSET=REFS\nU\n"
            steps = [
                step("*CLOAD\n9001, 1, 100.\n", prints),
                step("*CLOAD\nNTOP, 3, 0.1\n" + heat, ""),
                step("*BOUNDARY, FIXED\n9001, 1, 1\n*CLOAD, OP=NEW\n*TEMPERATURE\nNALL, 5.\n", ""),
                step("*BOUNDARY\n9001, 1, 1, 0.004\n", ""),
            ]
            with self.subTest(kind):
                self.agree(f"{mesh}{bolt}{STEEL}{start}{ROOT}NTIP, 1, 3\n{''.join(steps)}")


class Constraints(DeckTest):
    PRINTS = PRINT + "*NODE PRINT, NSET=REFS\nU\n"

    def test_a_rigid_body_is_loaded_held_and_turned(self):
        body = f"{REFERENCES}*RIGID BODY, NSET=NTIP, REF NODE=9001, ROT NODE=9002\n"
        for kind in ["C3D8I", "C3D20R"]:
            steps = [
                step("*CLOAD\n9001, 3, 2.\n9002, 1, 5.\n", self.PRINTS),
                step("*BOUNDARY\n9001, 2, 2, 0.001\n9002, 3, 3, 0.0002\n", self.PRINTS + "RF\n"),
            ]
            with self.subTest(kind):
                self.agree(f"{beam(kind, sheared)}{body}{STEEL}{ROOT}{''.join(steps)}", 1e-3)

    def test_a_moment_and_a_turn_have_curves_of_their_own(self):
        body = f"{REFERENCES}*RIGID BODY, NSET=NTIP, REF NODE=9001, ROT NODE=9002\n"
        for cards, name in [
            ("*CLOAD\n9002, 1, 5.\n", "load_2"),
            ("*BOUNDARY\n9002, 1, 1, 0.001\n", "support_2"),
        ]:
            steps = step("*CLOAD\n9001, 3, 2.\n" + cards, self.PRINTS + "RF\n") + step("", "")
            (self.folder / "job.inp").write_text(f"{beam()}{body}{STEEL}{ROOT}{steps}")
            self.signorini("solve", "job.inp")
            found = tables(self.folder / "job.out/job.dat")
            row = np.genfromtxt(self.folder / "job.out/increments.csv", delimiter=",", names=True)[
                -1
            ]
            moved, forces = found["displacements", "REFS", 2], found["forces", "REFS", 2]
            np.testing.assert_allclose(
                [row["load_1_displacement"], row[f"{name}_angle"], row[f"{name}_moment"]],
                [moved[9001,][2], moved[9002,][0], forces[9002,][0]],
                rtol=1e-5,
            )

    def test_a_moment_about_two_axes_has_its_length(self):
        body = f"{REFERENCES}*RIGID BODY, NSET=NTIP, REF NODE=9001, ROT NODE=9002\n"
        steps = step("*CLOAD\n9002, 1, 3.\n9002, 2, -4.\n", self.PRINTS) + step("", "")
        (self.folder / "job.inp").write_text(f"{beam()}{body}{STEEL}{ROOT}{steps}")
        self.signorini("solve", "job.inp")
        turn = tables(self.folder / "job.out/job.dat")["displacements", "REFS", 2][9002,]
        rows = np.genfromtxt(self.folder / "job.out/increments.csv", delimiter=",", names=True)
        np.testing.assert_allclose(
            [rows[-1]["load_1_moment"], rows[-1]["load_1_angle"]],
            [5, 0.6 * turn[0] - 0.8 * turn[1]],
            rtol=1e-5,
        )

    def test_couplings(self):
        head = f"{REFERENCES}*COUPLING, REF NODE=9001, SURFACE=TIP, CONSTRAINT NAME=C\n"
        loads = "*CLOAD\n9001, 1, 20.\n9001, 5, 3.\n"
        for kind, cards in [
            ("*KINEMATIC\n1, 3\n", loads + "9001, 2, 1.\n9001, 4, 2.\n"),
            ("*KINEMATIC\n1, 1\n", loads + "*BOUNDARY\n9001, 2, 4\n"),
            ("*DISTRIBUTING\n1, 6\n", loads + "9001, 2, 1.\n9001, 4, 2.\n"),
        ]:
            with self.subTest(kind):
                self.agree(f"{beam()}{head}{kind}{STEEL}{ROOT}{step(cards)}", 1e-3)

    def test_a_distributing_coupling_holds_a_mean(self):
        head = f"{REFERENCES}*COUPLING, REF NODE=9001, SURFACE=TIP, CONSTRAINT NAME=C\n"
        deck = f"{beam('C3D10')}{head}*DISTRIBUTING\n1, 6\n{STEEL}{ROOT}"
        loaded = self.run_deck(deck + step("*CLOAD\n9001, 3, 2.\n", self.PRINTS))
        travel = loaded["displacements", "REFS", 1][9001,][2]
        held = self.run_deck(
            deck + step(f"*BOUNDARY\n9001, 3, 3, {travel}\n", self.PRINTS + "RF\n")
        )
        np.testing.assert_allclose(held["forces", "REFS", 1][9001,], [0, 0, 2], atol=1e-5)

    def test_equations_transforms_and_lone_midside_supports(self):
        mesh = beam("C3D20", skewed)
        a, b, c = mesh.at(8, 0, 0), mesh.at(4, 2, 1), mesh.at(8, 0.5, 1)
        equations = f"""{REFERENCES}*TRANSFORM, NSET=NTIP, TYPE=C
8., -3., 0., 9., -3., 0.2
*TRANSFORM, NSET=NROOT
1., 0.2, 0., 0., 1., 0.4
*EQUATION
3
{a}, 1, 1., {b}, 2, -2., {a}, 3, 0.5
2
{b}, 3, 1., {a}, 2, 1.
3
{c}, 3, 1., {b}, 1, -1., 9001, 1, -1.
"""
        cards = f"""*BOUNDARY
NROOT, 1, 1, 0.001
NROOT, 2, 3
9001, 1, 1, 0.002
{mesh.at(2, 0, 1)}, 3, 3, -0.001
*CLOAD
{mesh.at(8, 2, 1)}, 2, 3.
"""
        self.agree(f"{mesh}{equations}{STEEL}{step(cards)}", 1e-5)

    def test_an_equation_alone_holds_a_second_body(self):
        mesh = beam("C3D8").box("PEG", "C3D8", (8, 0, 0), (10, 2, 1), (2, 2, 2))
        own = [n for n, p in mesh.drawn.items() if p[0] == 8]
        twins = [(n, mesh.at(*mesh.drawn[n])) for n in own if mesh.at(*mesh.drawn[n]) != n]
        rows = [f"2\n{a}, {k}, 1., {b}, {k}, -1.\n" for a, b in twins for k in (1, 2, 3)]
        loads = f"*CLOAD\n{mesh.at(10, 2, 1)}, 3, 1.\n"
        self.agree(f"{mesh}*EQUATION\n{''.join(rows)}{STEEL}{ROOT}{step(loads)}")


class Interfaces(DeckTest):
    HELD = "*BOUNDARY\nNFLOOR, 1, 3\nNLID, 1, 2\n"
    PRINTS = "*NODE PRINT, NSET=NALL\nU\n*NODE PRINT, NSET=NFLOOR, TOTALS=ONLY\nRF\n"

    def test_ties(self):
        loads = step("*BOUNDARY\nNFLOOR, 1, 3\n*CLOAD\nNLID, 1, 5.\nNLID, 3, 5.\n", self.PRINTS)
        for tie in [
            "*TIE, NAME=T, POSITION TOLERANCE=0.1\nSOLE, TABLE\n",
            pair(behaviour="TIED\n1.e8", friction="*FRICTION\n1., 1.e8\n"),
        ]:
            with self.subTest(tie):
                self.agree(f"{stack('C3D20')}{tie}{STEEL}{loads}", 0.03)

    def test_behaviours_clearance_and_adjust(self):
        press = step(self.HELD + "NLID, 3, 3, -0.01\n", self.PRINTS)
        for gap, cards in [
            (0, pair(behaviour="HARD")),
            (0, pair(behaviour="LINEAR\n2.e4")),
            (0, pair() + "*CLEARANCE, MASTER=TABLE, SLAVE=SOLE, VALUE=-0.005\n"),
            (0.004, pair()),
            (0.004, pair(", ADJUST=0.005")),
            (0.004, pair(", ADJUST=NSOLE")),
        ]:
            with self.subTest(cards):
                self.agree(f"{stack(gap=gap)}{cards}{STEEL}{press}", 0.03)

    def test_a_rigid_punch_is_pressed_dragged_and_brought_back(self):
        body = f"{REFERENCES}*RIGID BODY, NSET=NLID, REF NODE=9001, ROT NODE=9002\n"
        rough = pair(friction="*FRICTION\n0.2, 1.e7\n")
        swing = "*AMPLITUDE, NAME=SWING\n0., 0., 0.5, 1., 1., 0.\n"
        held = "*BOUNDARY\nNFLOOR, 1, 3\n9001, 1, 2\n9002, 1, 3\n"
        steps = step("*CLOAD\n9001, 3, -5000.\n", self.PRINTS) + step(
            "*BOUNDARY, AMPLITUDE=SWING\n9001, 1, 1, 0.01\n", "", "0.05, 1., 1.e-5, 0.05\n"
        )
        found = self.agree(f"{stack()}{body}{rough}{swing}{STEEL}{held}{steps}", 0.03)
        self.assertAlmostEqual(found["total force", "NFLOOR", 2][0][0], 1000, delta=2)

    def test_a_rigid_slave_rests_by_contact_alone(self):
        body = f"{REFERENCES}*RIGID BODY, ELSET=PAD, REF NODE=9001, ROT NODE=9002\n"
        body = body.replace("9., 1.5, 0.2", "9., 11., 5.")
        prints = "*CONTACT PRINT, SLAVE=SOLE, MASTER=TABLE\nCF\n*CONTACT PRINT\nCSTR\n"
        press = step("*BOUNDARY\nNFLOOR, 1, 3\n*CLOAD\n9001, 3, -500.\n", prints)
        found = self.run_deck(f"{stack()}{body}{pair()}{STEEL}{press}")
        wrench = found["statistics", "SOLE", 1][0]
        np.testing.assert_allclose(wrench, [0, 0, 500, 5500, -4500, 0], atol=1e-3)
        self.assertTrue(all(row[0] > 0 for row in found["contact stress", None, 1].values()))


class Sectors(DeckTest):
    """A ring is shrunk onto a tube, and equations close a sector of them. Lamé has the pressure."""

    ANGLE = np.radians(40)

    def sector(self, kind, counts, friction=""):
        def bent(point):
            r, turn, z = point
            return [r * np.cos(turn * self.ANGLE), r * np.sin(turn * self.ANGLE), z]

        mesh = Mesh().box("TUBE", kind, (10, 0, 0), (20, 1, 4), (6, counts[0], 1), bent)
        mesh.box("RING", kind, (20, 0, 0), (30, 1, 4), (6, counts[1], 1), bent)
        mesh.surface("TABLE", "TUBE", 0, 20).surface("SOLE", "RING", 0, 20)
        nodes = sorted(mesh.drawn, key=lambda node: tuple(mesh.drawn[node]))
        ends = [[node for node in nodes if mesh.drawn[node][1] == turn] for turn in (1, 0)]
        rows = [f"2\n{a}, {k}, 1., {b}, {k}, -1.\n" for a, b in zip(*ends) for k in (1, 2)]
        return f"""{mesh}*TRANSFORM, NSET=NALL, TYPE=C
0., 0., 0., 0., 0., 1.
*EQUATION
{"".join(rows)}{pair(behaviour="HARD, DIRECT", friction=friction)}\
*CLEARANCE, MASTER=TABLE, SLAVE=SOLE, VALUE=-0.01
{STEEL.replace("0.3", "0.")}*BOUNDARY
NALL, 3, 3
"""

    def test_the_pressure_is_even_across_the_cut(self):
        lame = 0.01 * 210000 / 20 / (500 / 300 + 1300 / 500)
        prints = "*CONTACT PRINT\nCSTR\n*CONTACT PRINT, SLAVE=SOLE, MASTER=TABLE\nCF\n"
        for kind, counts, friction, share in [
            ("C3D20R", (2, 2), "", 0.015),
            ("C3D20R", (3, 4), "", 0.005),
            ("C3D20R", (3, 4), "*FRICTION\n0.2\n", 0.005),
            ("C3D8I", (8, 8), "", 0.005),
            ("C3D8I", (7, 9), "", 0.03),
        ]:
            with self.subTest(kind=kind, counts=counts, friction=friction):
                deck = self.sector(kind, counts, friction).replace("TYPE=SURFACE", "TYPE=NODE")
                found = self.run_deck(deck + step("", prints))
                pressures = [row[0] for row in found["contact stress", None, 1].values()]
                nodes = 2 * counts[1] + 2 if kind == "C3D8I" else 5 * counts[1] + 3
                np.testing.assert_allclose(pressures, [lame] * nodes, rtol=share)
                force = lame * 80 * np.array([np.sin(self.ANGLE), 1 - np.cos(self.ANGLE)])
                wrench = found["statistics", "SOLE", 1][0]
                np.testing.assert_allclose(
                    wrench[:2], force, rtol=0.015 if counts == (2, 2) else 0.005
                )
                self.assertLess(abs(wrench[5]), 0.02 * force[0])


class Mistakes(DeckTest):
    def test_what_has_no_effect_gets_a_notice(self):
        soft = (
            "*MATERIAL, NAME=SOFT\n*ELASTIC\n100., 0.3\n*SOLID SECTION, ELSET=BEAM, MATERIAL=SOFT\n"
        )
        for model, cards, notice in [
            (STEEL, "*BOUNDARY\nNTIP, 3, 3, -0,01\n", "-0,01"),
            (STEEL.replace("0.3", "0,3"), "", "0,3"),
            (STEEL, "*BOUNDARY\nNTIP, 4, 4, 0.1\n", "moves nothing"),
            (STEEL.replace("*EXPANSION\n1.2e-5\n", ""), "*TEMPERATURE\nNALL, 9.\n", "*EXPANSION"),
            (STEEL + soft, "", "earlier section"),
        ]:
            with self.subTest(notice):
                self.run_deck(f"{beam()}{model}{ROOT}{step(cards)}")
                self.assertIn(notice, self.said)
        self.run_deck(f"{beam()}{STEEL}{ROOT}" + step("*BOUNDARY\nNTIP,3,3,0\n"))
        self.assertNotIn("WARNING", self.said)

    def test_a_pair_that_is_listed_both_ways_is_solved_once(self):
        press = step(Interfaces.HELD + "NLID, 3, 3, -0.01\n", Interfaces.PRINTS)
        self.agree(f"{stack()}{pair()}TABLE, SOLE\n{STEEL}{press}", 0.03)
        self.assertIn("both ways", self.said)


class Results(DeckTest):
    def grids(self, folder):
        converter = [sys.executable, "-c", CONVERT]
        subprocess.run(converter, cwd=self.folder / folder, capture_output=True, check=True)
        for path in sorted((self.folder / folder).glob("job*.vtu")):
            reader = vtk.vtkXMLUnstructuredGridReader()
            reader.SetFileName(str(path))
            reader.Update()
            yield reader.GetOutput()

    def test_ccx2paraview_sees_what_it_sees_of_calculix(self):
        files = "*NODE FILE\nU, RF\n*EL FILE\nS, E\n"
        for kind in ["C3D6", "C3D10", "C3D15", "C3D20R"]:
            steps = step("*DSLOAD\nTIP, P, -5.\n", files) + step("*CLOAD\nNTIP, 3, 0.01\n", "")
            deck = f"{beam(kind)}{STEEL.replace('0.3', '0.')}{ROOT}{steps}"
            self.run_deck(deck, "ccx", kind + "peer"), self.run_deck(deck, folder=kind)
            both = list(zip(self.grids(kind), self.grids(kind + "peer"), strict=True))
            self.assertEqual(len(both), 2)
            for grids in both:
                cells = [vtk_to_numpy(g.GetCells().GetConnectivityArray()) for g in grids]
                np.testing.assert_array_equal(*cells)
                # The two carry a wedge's two points to its nodes in different ways.
                nodal = 0.1 if kind == "C3D6" else 0.02
                for name, share in [("U", 1e-4), ("RF", 1e-4), ("S", nodal), ("E", nodal)]:
                    ours, theirs = (vtk_to_numpy(g.GetPointData().GetArray(name)) for g in grids)
                    limit = share * np.abs(theirs).max()
                    np.testing.assert_allclose(ours, theirs, atol=limit, err_msg=f"{kind} {name}")

    def test_it_sees_the_contact_pressure(self):
        press = step(Interfaces.HELD + "*DSLOAD\nLID, P, 7.\n", "")
        (self.folder / "job.inp").write_text(f"{stack()}{pair()}{STEEL}{press}")
        summary = self.signorini("solve", "job.inp")
        (grid,) = self.grids("job.out")
        contact = vtk_to_numpy(grid.GetPointData().GetArray("CONTACT"))
        self.assertAlmostEqual(contact[:, 3].max() / summary["peak_pressure"], 1, places=4)
        self.assertAlmostEqual(summary["contact_force"][2], 700, places=5)


class Designs(DeckTest):
    def test_a_case_adds_a_design(self):
        body = f"{REFERENCES}*RIGID BODY, NSET=NLID, REF NODE=9001, ROT NODE=9002\n"
        press = step("*BOUNDARY\nNFLOOR, 1, 3\n9001, 1, 2\n9002, 1, 3\n*CLOAD\n9001, 3, -1.e4\n")
        (self.folder / "job.inp").write_text(f"{stack('C3D8I')}{body}{pair()}{STEEL}{press}")
        (self.folder / "case.toml").write_text(
            'deck = "job.inp"\n[design]\non = "SOLE"\ndirection = [0, 0, 1]\n'
            "controls = [5, 5]\nlower = 0\nupper = 0.01\n"
        )
        summary = self.signorini("optimize", "case.toml")
        self.assertGreater(summary["initial"]["peak_pressure"], 115)
        self.assertTrue(100 <= summary["peak_pressure"] < 101, summary["peak_pressure"])
        self.assertGreater(summary["finer"]["unknowns"], 4 * summary["unknowns"])
        self.assertTrue((self.folder / "case.out/job.frd").exists())
