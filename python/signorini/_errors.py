"""What can go wrong, and what the user should know."""

from __future__ import annotations

import inspect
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


def warn(texts: Iterable[str], doubts: Collection[str] = ()) -> None:
    """Issue each text from the user's own line. Those among `doubts` are about the model."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for text in dict.fromkeys(texts):
        warnings.warn(text, ModelWarning if text in doubts else SignoriniWarning, stacklevel=level)
