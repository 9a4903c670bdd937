"""News from long work, for a callback or a bar."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from ._errors import Error, InputError, warn

# The least time between two drawings of the bar, in seconds.
FRAME = 0.1
TEXTS = {
    "note": "{text}",
    "mesh": "{unknowns:,} unknowns",
    "newton": "Newton step {step}, residual {residual:.1e}",
    "increment": "step {step}, peak pressure {peak_pressure:.5g}",
    "call": "call {call}, objective {best:.6g}",
    "start": "{count} of {total} starts",
    "case": "{count} of {total} cases",
}


@dataclass(frozen=True)
class Progress:
    """One piece of news. As a string it is a line for people."""

    kind: str
    """`mesh`, `newton`, `increment`, `call`, `start`, `case` or `note`."""
    figures: dict[str, Any]
    """Those of the kind, by name. `done` is the share of the work, where that is known."""

    def __str__(self) -> str:
        # JSON has null for a number that is not finite.
        figures = {name: float("nan") if own is None else own for name, own in self.figures.items()}
        return TEXTS[self.kind].format(**figures)


Follower: TypeAlias = bool | Callable[[Progress], object] | None


def ignore(news: str) -> None:
    """The listener of a job that nobody follows."""


class Listener:
    """Hands a job's news to its follower. If the job fails, it issues the warnings so far."""

    def __init__(self, follower: Follower) -> None:
        if not (isinstance(follower, bool | None) or callable(follower)):
            raise InputError(f"`progress`: expected True or a function, found {follower!r}")
        self._follower = Bar() if follower is True else follower
        self._warnings: list[str] = []

    def __call__(self, news: str) -> None:
        kind, figures = json.loads(news)
        if kind == "warning":
            self._warnings.append(figures["text"])
        else:
            self.tell(kind, figures)

    def tell(self, kind: str, figures: dict[str, Any]) -> None:
        if callable(self._follower):
            self._follower(Progress(kind, figures))

    def count(self, kind: str, count: int, total: int) -> None:
        self.tell(kind, {"count": count, "total": total, "done": count / total})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(self._follower, Bar):
            self._follower.close()
        if isinstance(error, Error):
            warn(self._warnings)


class Bar:
    """One line on standard error, which a terminal and a notebook both draw over."""

    def __init__(self) -> None:
        self._started, self._drawn, self._width = time.monotonic(), float("-inf"), 0
        self._done: float | None = None
        self._parts: dict[str, str] = {}

    def __call__(self, news: Progress) -> None:
        if news.kind != "note":
            self._done = news.figures.get("done", self._done)
            self._parts[news.kind] = str(news)
        if time.monotonic() >= self._drawn + FRAME:
            self._draw("")

    def close(self) -> None:
        if self._parts:
            self._draw("\n")

    def _draw(self, end: str) -> None:
        self._drawn = time.monotonic()
        bar = "" if self._done is None else f"[{'=' * round(20 * self._done):20}] "
        line = f"{self._drawn - self._started:3.0f} s {bar}{'; '.join(self._parts.values())}"
        self._width = max(self._width, len(line))
        print(f"\r{line:{self._width}}", end=end, file=sys.stderr, flush=True)
