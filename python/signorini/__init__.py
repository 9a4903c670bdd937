"""Frictional contact in 3D, and shape optimization that lowers the peak pressure.

A case is the path of a case file, or a dict with that file's keys. `solve` and `optimize` do what
the commands of those names do, a `Study` gives derivatives, and `sweep` spreads cases over workers.
"""

from ._case import Case, read_case
from ._errors import (
    DeviceError,
    Error,
    InputError,
    ModelWarning,
    NotConvergedError,
    ResourceError,
    SignoriniWarning,
)
from ._jobs import optimize, solve, sweep
from ._mesh import Mesh
from ._native import __version__
from ._progress import Progress
from ._result import Fields, Result
from ._study import State, Study

__all__ = [
    "Case",
    "DeviceError",
    "Error",
    "Fields",
    "InputError",
    "Mesh",
    "ModelWarning",
    "NotConvergedError",
    "Progress",
    "ResourceError",
    "Result",
    "SignoriniWarning",
    "State",
    "Study",
    "__version__",
    "optimize",
    "read_case",
    "solve",
    "sweep",
]
