"""The commands in the README and the tutorial work as they are written."""

import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import gmsh
from program import PROGRAM, ROOT, ProgramTest

# A fenced block: its language, the file that it is to be saved as, and its text.
BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
CARGO_RUN = "cargo run --release --"


class Manual(ProgramTest):
    def follow(self, page: str) -> int:
        """Save the page's files, run its `signorini` and `gmsh` commands, and count those."""
        folders = [PROGRAM.parent, Path(sys.executable).parent, os.environ["PATH"]]
        environment = {**os.environ, "PATH": os.pathsep.join(map(str, folders))}
        commands = 0
        for language, file, text in BLOCK.findall((ROOT / page).read_text()):
            if file:
                (self.folder / file).write_text(text)
            for line in text.replace(CARGO_RUN, "signorini").splitlines():
                if language == "sh" and line.startswith(("signorini ", "gmsh ")):
                    run = subprocess.run(
                        ["sh", "-c", line],
                        cwd=self.folder,
                        env=environment,
                        capture_output=True,
                        text=True,
                        check=False,
                    )
                    self.assertEqual(run.returncode, 0, f"{line}\n{run.stderr}")
                    commands += 1
        return commands

    def test_readme(self) -> None:
        for name in ("examples", "meshes"):
            (self.folder / name).symlink_to(ROOT / name)
        self.assertGreater(self.follow("README.md"), 0)

    def test_decks(self) -> None:
        self.follow("docs/decks.md")
        # By hand: a pressure of 10 gives 0.001 in each cube, and as much overclosure.
        self.assertIn("-3.000000E-03", (self.folder / "cubes.dat").read_text())
        summary = json.loads((self.folder / "crown.out/summary.json").read_text())
        self.assertAlmostEqual(summary["peak_pressure"], 10, places=3)

    def test_tutorial(self) -> None:
        self.follow("docs/tutorial.md")
        flat, optimized, check = (
            json.loads((self.folder / out / "summary.json").read_text())
            for out in ("flat", "foot.out", "check")
        )
        even = 7500 / (25 * 15)
        self.assertAlmostEqual(flat["contact_force"][2], 7500, places=3)
        self.assertGreater(flat["peak_pressure"], 3 * even)
        self.assertTrue(even <= optimized["peak_pressure"] < 1.25 * even)
        self.assertAlmostEqual(check["peak_pressure"] / optimized["peak_pressure"], 1, places=6)
        gmsh.initialize()
        self.addCleanup(gmsh.finalize)
        gmsh.option.setNumber("General.Verbosity", 1)
        (solid,) = gmsh.model.occ.importShapes(str(self.folder / "ground.step"))
        drawn = 25 * 15 * 12 + math.pi / 4 * 81 * 6
        removed = optimized["initial"]["volume"] - optimized["volume"]
        self.assertAlmostEqual((drawn - gmsh.model.occ.getMass(*solid)) / removed, 1, delta=0.01)
