"""The keywords of a job, checked."""

import operator
import os
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from ._arrays import finite
from ._errors import InputError

Backend: TypeAlias = Literal["auto", "cpu", "gpu"]


@dataclass
class Settings:
    """It takes them as the user gave them, and leaves them as the compiled module reads them."""

    backend: str
    adapter: str | None
    threads: Any
    level: Any
    levels: Any = None
    design: Any = None
    out: Any = None
    cuts: str | None = None
    starts: Any = None
    finer: bool = True
    resume: bool = False
    controls: list[list[float]] | None = None
    searched: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.threads = _whole("threads", self.threads, 1, 1024)
        self.level = _whole("level", self.level, 0, 1000)
        self.starts = _whole("starts", self.starts, 1, 65535)
        self.backend, self.finer = str(self.backend), bool(self.finer)
        self.resume = bool(self.resume)
        if not isinstance(self.out, str | os.PathLike | None):
            raise InputError(f"`out`: expected the path of a folder, found {self.out!r}")
        if self.resume and self.out is None:
            raise InputError("`resume` needs `out`, where the checkpoint is")
        if self.levels is not None:
            self.levels = _first_and_last(self.levels)
        if not isinstance(self.design, str | os.PathLike | None):
            controls = finite("design", self.design)
            if controls.ndim not in (1, 2):
                raise InputError(
                    f"design: expected rows of controls, found the shape {controls.shape}"
                )
            self.design, self.controls = None, np.atleast_2d(controls).tolist()


def _whole(name: str, given: Any, least: int, most: int) -> int | None:
    if given is None:
        return None
    if not hasattr(given, "__index__") or np.ndim(given) or not least <= given <= most:
        raise InputError(
            f"`{name}`: expected a whole number from {least} to {most}, found {given!r}"
        )
    return operator.index(given)


def _first_and_last(levels: Any) -> tuple[int | None, ...]:
    if isinstance(levels, range) and levels and levels.step == 1:
        levels = (levels[0], levels[-1])
    if not isinstance(levels, list | tuple) or len(levels) != 2 or None in levels:
        raise InputError(
            f"`levels`: expected the first and the last, as in (3, 5), found {levels!r}"
        )
    return tuple(_whole("levels", level, 0, 1000) for level in levels)
