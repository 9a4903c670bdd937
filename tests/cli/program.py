"""The program under test: $SIGNORINI, or else the release build."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("SIGNORINI", ROOT / "target/release/signorini")).resolve()


class ProgramTest(unittest.TestCase):
    """Gives each test an empty folder."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def signorini(self, *arguments: str) -> Any:
        """What a run that must succeed prints under --json."""
        run = subprocess.run(
            [PROGRAM, "--json", *arguments],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual(run.returncode, 0, run.stderr)
        return json.loads(run.stdout)
