"""What can go wrong, and what the user should know."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """Any failure. Its message is the program's."""


class InputError(Error, ValueError):
    """A case, an array or an argument is wrong, or the model that they describe."""


class NotConvergedError(Error, RuntimeError):
    """An iteration ended before it met its tolerance."""

    result: Result | None = None
    """The last iterate or the best design, if there is one."""


class DeviceError(Error, RuntimeError):
    """The GPU is missing, was lost or ran out of something."""


class ResourceError(Error, RuntimeError):
    """Memory, the disk or a worker failed."""


class SignoriniWarning(UserWarning):
    """Something that bears on a result."""


class ModelWarning(SignoriniWarning):
    """The answer shows that the model does not hold, so figures may be wrong."""


# Any number but that of a table.
FIGURE = re.compile(r"(?<![\d.])(?<!\]\] )-?\d[\d.,e+-]*")


def warn(texts: Iterable[str], doubts: Collection[str] = (), told: set[str] | None = None) -> None:
    """Issue each text from the user's own line. Those among `doubts` are about the model.

    `told` remembers them without their figures, so that many solves do not repeat themselves.
    """
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    gists = {text: FIGURE.sub("", text) for text in texts}
    for text, gist in gists.items():
        if told is None or gist not in told:
            warnings.warn(text, ModelWarning if text in doubts else SignoriniWarning, level)
    if told is not None:
        told.update(gists.values())
