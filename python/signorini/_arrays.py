"""The user's arrays, checked."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Reals: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


def array(name: str, given: object, kinds: str, what: str) -> NDArray[Any]:
    """An array whose dtype is of one of NumPy's `kinds`, which `what` describes."""
    try:
        values = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as cause:
        raise InputError(f"{name}: expected an array of {what}: {cause}") from None
    if values.size and values.dtype.kind not in kinds:
        raise InputError(f"{name}: expected an array of {what}, found one of {values.dtype}")
    return values


def reals(name: str, given: object) -> Reals:
    """A copy in doubles."""
    return array(name, given, "iuf", "real numbers").astype(np.float64)


def finite(name: str, given: object) -> Reals:
    values = reals(name, given)
    refuse_first(name, values, ~np.isfinite(values), "is not finite")
    return values


def indices(name: str, given: object, count: int) -> Indices:
    values = array(name, given, "iu", "whole numbers")
    refuse_first(name, values, (values < 0) | (values >= count), f"is no index among {count}")
    return values.astype(np.int64)


def refuse_first(name: str, values: NDArray[Any], faults: NDArray[np.bool_], cause: str) -> None:
    if faults.any():
        place = np.unravel_index(faults.argmax(), faults.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise InputError(f"{name}{index}: {values[place]} {cause}")
