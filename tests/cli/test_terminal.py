"""In a terminal there is a progress bar, in colour unless NO_COLOR is set."""

import contextlib
import os
import pty
import re
import subprocess
import termios

from program import PROGRAM, ProgramTest

COLOUR = re.compile(r"\x1b\[[0-9;]*m")


class Terminal(ProgramTest):
    def screen(self, no_color: str | None) -> str:
        """All that an optimization, which starts with a warning, sends to a terminal."""
        self.signorini("new", "block")
        text = (self.folder / "block.toml").read_text()
        (self.folder / "case.toml").write_text(text.replace("start = 0.01", "start = 0"))
        environment = {k: v for k, v in os.environ.items() if "COLOR" not in k}
        environment |= {"TERM": "xterm"} | ({"NO_COLOR": no_color} if no_color else {})
        ours, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, 100))
        sent = b""
        with subprocess.Popen(
            [PROGRAM, "optimize", "case.toml"],
            cwd=self.folder,
            env=environment,
            stdout=theirs,
            stderr=theirs,
        ):
            os.close(theirs)
            # Linux tells of the other end's closing by an error.
            with contextlib.suppress(OSError):
                while piece := os.read(ours, 4096):
                    sent += piece
        os.close(ours)
        return sent.decode()

    def test_the_bar_has_the_time_level_call_and_objective(self) -> None:
        screen = self.screen(no_color=None)
        self.assertRegex(screen, r"\ds \[.*\] level 3, call 2, objective \d")
        self.assertRegex(screen, COLOUR)

    def test_no_color(self) -> None:
        screen = self.screen(no_color="1")
        self.assertIn("warning: ", screen)
        self.assertNotRegex(screen, COLOUR)
