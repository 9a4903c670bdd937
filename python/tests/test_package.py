"""The wheel in a clean environment, and the manual's examples."""

import json
import os
import re
import signal
import subprocess
import sys
import venv
from pathlib import Path

from cases import ROOT, Test

WHEELS = Path(os.environ.get("SIGNORINI_WHEELS", ROOT / "target/wheels"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Package(Test):
    def succeed(self, *command):
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        self.assertEqual(run.returncode, 0, run.stderr)
        return run.stdout

    def test_the_wheel_gives_the_module_and_the_command(self):
        (wheel,) = WHEELS.glob("signorini-*-abi3-*.whl")
        venv.create("clean")
        python, program = "clean/bin/python", "clean/bin/signorini"
        self.succeed(
            sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", wheel
        )
        self.succeed(program, "new", "block")
        summary = json.loads(self.succeed(program, "solve", "block.toml", "--json"))
        script = "import signorini as s; print(s.solve('block.toml').objective, s.__file__)"
        peak, module = self.succeed(python, "-I", "-c", script).split()
        self.assertEqual(float(peak), summary["peak_pressure"])
        self.assertTrue(Path(module).is_relative_to(self.folder.resolve()))
        self.assertTrue(Path(module).with_name("py.typed").exists())

        self.assertEqual(
            subprocess.call([program, "solve", "none.toml"], stderr=subprocess.DEVNULL), 2
        )
        command = [program, "optimize", "block.toml", "--levels", "3..9"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
            next(line for line in run.stderr if b"call" in line)
            run.send_signal(signal.SIGINT)
            self.assertIn(b"interrupted", run.stderr.read())
        self.assertEqual(run.returncode, 130)

    def test_the_readme(self):
        Path("examples").symlink_to(ROOT / "examples")
        blocks = BLOCK.findall((ROOT / "README.md").read_text())
        (script,) = (text for language, text in blocks if language == "python")
        self.succeed(sys.executable, "-c", script)

    def test_the_manual(self):
        blocks = BLOCK.findall((ROOT / "docs/python.md").read_text())
        for line in "".join(text for language, text in blocks if language == "sh").splitlines():
            self.succeed(sys.executable, "-m", *line.split())
        script = "\n".join(text for language, text in blocks if language == "python")
        self.assertIn("strain", self.succeed(sys.executable, "-c", script))
