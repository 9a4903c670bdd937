"""One case that is solved again and again, with derivatives."""

from __future__ import annotations

import json
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Reals, finite, reals, refuse_first
from ._case import Case, Source
from ._errors import InputError
from ._native import Engine, Results
from ._progress import Follower, Listener, ignore
from ._result import Result
from ._settings import Backend, Settings

Parameter: TypeAlias = Literal["design", "friction", "young", "poisson", "loads"]
Parameters: TypeAlias = tuple[Parameter, ...] | list[Parameter]
Weights: TypeAlias = tuple[int, bytes, bytes]
COUNTED = {"friction": "contact", "young": "material", "poisson": "material", "loads": "load"}


class Study:
    """Keeps a case's mesh, its multigrid hierarchy and its last state, to make solves cheap.

    The keywords are those of `solve`. Calls from several threads take turns.
    """

    design: Reals | None
    """The case's own controls, by rows."""
    friction: Reals
    """The case's own, for each `[[contact]]`."""
    young: Reals
    """The case's own, for each `[[material]]`."""
    poisson: Reals
    """The same."""
    loads: Reals
    """A multiple of one for each `[[load]]`."""
    bounds: tuple[Reals, Reals]
    """The lowest and the highest of each control, flat, as `scipy.optimize.Bounds` takes them."""
    constraints: list[tuple[Reals, Reals, Reals]]
    """The design's equations, and its inequalities, if it has any.

    Each is the matrix and the two limits that `scipy.optimize.LinearConstraint` takes.
    """

    def __init__(
        self,
        case: Case,
        *,
        level: int | None = None,
        backend: Backend = "auto",
        adapter: str | None = None,
        threads: int | None = None,
    ) -> None:
        settings = Settings(backend, adapter, threads, level)
        self._engine, self._lock = Engine(settings.threads or 0), threading.Lock()
        Source.of(case).read(self._engine)
        shape, feasible = json.loads(self._engine.open_study(settings, ignore))
        self._own = {name: np.array(self._engine.values(name)) for name in get_args(Parameter)}
        self._own["design"] = self._own["design"].reshape(shape or 0)
        for own in self._own.values():
            own.flags.writeable = False
        vars(self).update(self._own)
        self._told: set[str] = set()
        self._solved: dict[str, Reals] | None = None
        self.bounds, self.constraints = (np.zeros(0), np.zeros(0)), []
        if shape:
            self._take_feasible_set(**feasible)
        else:
            self.design = None

    def _take_feasible_set(self, lower: Any, upper: Any, equations: Any, inequalities: Any) -> None:
        low = np.array([-np.inf if bound is None else bound for bound in lower])
        self.bounds = (low, np.array([np.inf if bound is None else bound for bound in upper]))
        for rows, room in [(equations, 0.0), (inequalities, np.inf)]:
            if rows:
                matrix, limits = map(np.array, zip(*rows, strict=True))
                self.constraints.append((matrix, limits - room, limits))

    def evaluate(
        self,
        design: ArrayLike | None = None,
        *,
        friction: ArrayLike | None = None,
        young: ArrayLike | None = None,
        poisson: ArrayLike | None = None,
        loads: ArrayLike | None = None,
        progress: Follower = None,
    ) -> State:
        """Solve from the last state, with these values in place of the case's own.

        `design` is by rows, or flat. `loads` has a multiple of each load. One number stands for
        all of a parameter. Derivatives have the shapes that are given here.
        """
        given = zip(get_args(Parameter), (design, friction, young, poisson, loads), strict=True)
        parameters = {name: self._checked(name, value) for name, value in given}
        with self._lock, Listener(progress) as listener:
            state = State._of(self._solve(parameters, listener))
        state._study, state._parameters = self, parameters
        return state._checked(self._told)

    def _checked(self, name: str, given: ArrayLike | None) -> Reals:
        own = self._own[name]
        if given is None:
            return own
        values = finite(name, given)
        if not own.size:
            raise InputError(f"{name}: the case has no {COUNTED.get(name, 'design')}")
        if values.shape not in [(), own.shape, (own.size,)]:
            each = f", one for each [[{COUNTED[name]}]]" if name in COUNTED else ""
            raise InputError(f"{name}: expected the shape {own.shape}{each}, found {values.shape}")
        return values

    def _solve(self, parameters: dict[str, Reals], listener: Any) -> Results:
        self._solved = None
        flat = {
            name: np.broadcast_to(values.ravel(), self._own[name].size).tolist()
            for name, values in parameters.items()
        }
        run = self._engine.evaluate(flat, listener)
        self._solved = parameters
        return run

    def _derivatives(
        self, parameters: dict[str, Reals], by: Sequence[str], weights: Weights | None
    ) -> list[Reals]:
        with self._lock:
            if self._solved is not parameters:
                self._solve(parameters, ignore)
            found = self._engine.derivatives(list(by), weights, ignore)
        shapes = (parameters[name].shape for name in by)
        return [
            np.reshape(rates if shape else sum(rates), shape)
            for rates, shape in zip(found, shapes, strict=True)
        ]


class State(Result):
    """The answer of `Study.evaluate`, with derivatives.

    Each of those takes one adjoint solve, when it is asked for. If the study has gone on since,
    it first solves this state again. A derivative that does not exist is NaN.
    """

    _study: Study | None
    _parameters: dict[str, Reals]

    @cached_property
    def gradient(self) -> Reals:
        """The derivative of `objective` by the design, in the design's shape."""
        return self.derivative("design")

    @overload
    def derivative(self, by: Parameter) -> Reals: ...
    @overload
    def derivative(self, by: Parameters) -> tuple[Reals, ...]: ...
    def derivative(self, by: Parameter | Parameters) -> Reals | tuple[Reals, ...]:
        """That of `objective` by a keyword of `Study.evaluate`, or by each of several."""
        return self._differentiate(by, None)

    @overload
    def vjp(
        self,
        pressure: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
        *,
        by: Parameter = "design",
        case: str | None = None,
    ) -> Reals: ...
    @overload
    def vjp(
        self,
        pressure: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
        *,
        by: Parameters,
        case: str | None = None,
    ) -> tuple[Reals, ...]: ...
    def vjp(
        self,
        pressure: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
        *,
        by: Parameter | Parameters = "design",
        case: str | None = None,
    ) -> Reals | tuple[Reals, ...]:
        """The derivative of a weighted sum of the fields: a vector-Jacobian product.

        `pressure` and `displacement` are the weights, in the shapes of those fields. For an
        objective of your own, they are its derivatives by the fields. `case` names a load case
        other than this state's own.
        """
        names = list(self.cases)
        if case is not None and case not in names:
            raise InputError(f"`case`: expected one of {names}, found {case!r}")
        if pressure is None and displacement is None:
            raise InputError("`vjp` needs weights for the pressure or the displacement")
        weights = self._weights("pressure", pressure), self._weights("displacement", displacement)
        return self._differentiate(by, (names.index(case or self.name), *weights))

    def _weights(self, name: str, given: ArrayLike | None) -> bytes:
        if given is None:
            return b""
        weights, field = reals(name, given), getattr(self, name)
        if weights.shape != field.shape:
            raise InputError(f"{name}: expected the shape {field.shape}, found {weights.shape}")
        refuse_first(name, weights, ~np.isfinite(weights) & ~np.isnan(field), "is not finite")
        return weights[self._rows.places].tobytes()

    def _differentiate(self, by: object, weights: Weights | None) -> Reals | tuple[Reals, ...]:
        names: Any = by if isinstance(by, list | tuple) else [by]
        for name in names:
            if not isinstance(name, str) or name not in self._parameters:
                raise InputError(f"`by`: expected one of {list(self._parameters)}, found {name!r}")
        if self._study is None:
            raise InputError("a state that was pickled has lost its study, and so its derivatives")
        found = self._study._derivatives(self._parameters, names, weights)
        return tuple(found) if names is by else found[0]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_study": None}
