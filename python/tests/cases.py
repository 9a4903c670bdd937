"""The cases that the tests share."""

import os
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np

import signorini

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
PROGRAM = Path(os.environ.get("SIGNORINI", ROOT / "target/release/signorini")).resolve()
# Without it Mesa complains of the missing display.
os.environ.setdefault("XDG_RUNTIME_DIR", "/nonexistent")
FLOOR = {"point": [0, 0, 0], "normal": [0, 0, 1]}
CLAMP = {"x": 0, "y": 0, "z": 0}


def example(name):
    return signorini.read_case(EXAMPLES / f"{name}.toml")


def box(size, cells, corner=(0, 0, 0)):
    """Hexahedra, with a set of points for each side."""
    axes = [np.linspace(0, length, count + 1) for length, count in zip(size, cells)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3) + corner
    number = np.arange(len(points)).reshape([count + 1 for count in cells])
    corners = [(i, j, k) for k in (0, 1) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    nx, ny, nz = cells
    hexahedra = [number[i : nx + i, j : ny + j, k : nz + k].ravel() for i, j, k in corners]
    sides = {"left": number[0], "right": number[-1], "bottom": number[..., 0]}
    return signorini.Mesh(points, np.stack(hexahedra, 1), sides | {"top": number[..., -1]})


def pressed(mesh, pressure=5.0):
    """With no friction, the contact pressure is that on the top, and the strain is even."""
    return {
        "mesh": mesh,
        "material": [{"young": 1000.0, "poisson": 0.25}],
        "load": [{"on": "top", "pressure": pressure}],
        "contact": [{"on": "bottom", "friction": 0.0, "plane": FLOOR}],
    }


class Test(unittest.TestCase):
    """Runs in an empty folder, without the solver's warnings."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("ignore", signorini.SignoriniWarning)

    def assert_close(self, found, expected, tolerance=1e-8):
        """Relative to the largest that is expected."""
        size = np.abs(expected).max()
        np.testing.assert_allclose(found, expected, 0, tolerance * size, equal_nan=False)

    def assert_refused(self, message, function, *arguments, **keywords):
        with self.assertRaises(signorini.InputError) as caught:
            function(*arguments, **keywords)
        self.assertIn(message, str(caught.exception))


def untimed(value):
    """A summary without its times."""
    if isinstance(value, dict):
        return {key: untimed(own) for key, own in value.items() if key != "seconds"}
    return [untimed(own) for own in value] if isinstance(value, list) else value
