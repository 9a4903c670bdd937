"""What a job has found, as NumPy arrays."""

from __future__ import annotations

import html
import json
import os
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Indices, Reals
from ._errors import Error, InputError, NotConvergedError, warn
from ._mesh import CELL_OF_WIDTH, KINDS
from ._progress import ignore

if TYPE_CHECKING:
    import meshio

OF_CONTACT = ("area", "shear", "gap", "slip", "slip_path", "wear")
ARRAYS = ("displacement", "stress", "von_mises", "pressure", *OF_CONTACT, "status")
HEADLINE = ("peak_pressure", "peak_von_mises", "max_displacement")
# meshio 5.3 knows these kinds by name, but cannot hold them.
CORNERS = {"wedge15": "wedge", "pyramid13": "pyramid"}


class Rows:
    """From the solver's nodes to the rows of the user's mesh."""

    def __init__(self, contents: dict[str, Any]) -> None:
        self.places = np.frombuffer(contents["places"], np.uint32).astype(np.int64)
        self.count = len(self.places) + len(contents["unused"])
        self._are_same = np.array_equal(self.places, np.arange(self.count))

    def of(self, values: NDArray[Any], unused: float = np.nan) -> NDArray[Any]:
        if self._are_same:
            return values
        rows = np.full((self.count, *values.shape[1:]), unused, values.dtype)
        rows[self.places] = values
        return rows


class Fields:
    """The state under one load case. Each array has a row for each node, in the mesh's order.

    Nodes that a `level` adds come last. A node that no cell has is NaN.
    """

    name: str
    """That of the load case, or of the step."""
    displacement: Reals
    """Nodes by 3."""
    stress: Reals
    """Nodes by 6: xx, yy, zz, xy, yz, xz."""
    von_mises: Reals
    pressure: Reals
    """The contact pressure, on both sides of each interface."""
    area: Reals
    """Each node's share of the faces of `on`. This and the fields below are zero elsewhere."""
    shear: Reals
    """The friction force over that area."""
    gap: Reals
    slip: Reals
    slip_path: Reals
    """In a history, the distance slid back and forth."""
    wear: Reals
    status: NDArray[np.int8]
    """0 is open, 1 slip, 2 stick, and -1 no contact node."""
    steps: dict[str, Fields]
    """In a history, the fields at the end of each step."""


def _fields(contents: dict[str, Any], rows: Rows) -> Fields:
    fields, nodes = Fields(), len(rows.places)
    fields.name = contents["name"]
    for name, shape in {
        "displacement": [3],
        "stress": [6],
        "von_mises": [],
        "pressure": [],
    }.items():
        setattr(fields, name, rows.of(np.frombuffer(contents[name]).reshape(nodes, *shape)))
    indices, status, *columns = np.frombuffer(contents["contact"]).reshape(-1, 8).T
    node = indices.astype(np.int64)
    for name, column in zip(OF_CONTACT, columns, strict=True):
        values = np.zeros(nodes)
        values[node] = column
        setattr(fields, name, rows.of(values))
    fields.status = np.full(rows.count, -1, np.int8)
    fields.status[rows.places[node]] = status
    fields.steps = {step["name"]: _fields(step, rows) for step in contents["steps"]}
    return fields


class Result(Fields):
    """What a job has found. Its own fields are those of the load case with the highest objective.

    In a notebook it shows its report. It can be pickled, and then keeps that only if it was made.
    """

    summary: dict[str, Any]
    """`summary.json`."""
    objective: float
    design: Reals | None
    """The controls, by rows."""
    cases: dict[str, Fields]
    """Every load case, by name."""
    points: Reals
    """The unloaded positions, with the design applied."""
    nodes: Indices
    """Each node's number in the mesh file."""
    cells: list[tuple[str, Indices]]
    """Blocks of indices into `points`, with meshio's names and node order."""
    error: Error | None = None
    """Why a case of a sweep failed. If it left no fields, asking for one raises this."""

    _rows: Rows
    _run: _native.Results | None = None
    _report: str | None = None

    @classmethod
    def _of(cls, run: _native.Results) -> Self:
        result, contents = cls(), run.contents()
        result._run, rows = run, Rows(contents)
        result._rows = rows
        cases = [_fields(case, rows) for case in contents["cases"]]
        vars(result).update(vars(cases[contents["worst"]]))
        result.cases = {case.name: case for case in cases}
        result.summary, result.objective = json.loads(contents["summary"]), contents["objective"]
        result.design = np.array(contents["design"]) if contents["design"] else None
        result.points = rows.of(np.frombuffer(contents["points"]).reshape(-1, 3))
        result.nodes = rows.of(np.frombuffer(contents["nodes"], np.int64), -1)
        if contents["unused"]:
            unused = result.nodes < 0
            result.nodes[unused], result.points[unused] = zip(*contents["unused"], strict=True)
        result.cells = []
        for width, nodes in contents["cells"]:
            kind, table = CELL_OF_WIDTH[width], np.frombuffer(nodes, np.uint32).reshape(-1, width)
            result.cells.append((kind, rows.places[table[:, np.argsort(KINDS[kind].order)]]))
        if not result.summary["converged"]:
            result.error = NotConvergedError(f"did not converge: {result.summary['stop_reason']}")
        return result

    @classmethod
    def _failed(cls, error: Error) -> Self:
        result = cls()
        result.error = error
        result.summary = {"converged": False, "stop_reason": str(error)}
        return result

    def _warn(self, told: set[str] | None) -> None:
        warn(self.summary.get("warnings", ()), self.summary.get("model_warnings", ()), told)

    def _checked(self, told: set[str] | None = None) -> Self:
        """Issue the warnings, and raise unless it has converged."""
        self._warn(told)
        if self.error:
            error = NotConvergedError(str(self.error))
            error.result = self
            raise error
        return self

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if self.error and name in Result.__annotations__ | Fields.__annotations__:
                raise self.error
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_run": None}

    def report(self) -> str:
        """The text of `report.html`."""
        if self._report is None:
            self._report = self._whole_run("ask `sweep` for `reports=True`").report(ignore)
        return self._report

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that the program would have, into `folder`."""
        self._whole_run("solve the case again").write(os.fspath(folder), ignore)

    def _whole_run(self, advice: str) -> _native.Results:
        if self._run is None:
            cause = "a result that was pickled, or is of a sweep, has only its figures and fields"
            raise self.error or InputError(f"{cause}: {advice}")
        return self._run

    def to_meshio(self, fields: Fields | None = None) -> meshio.Mesh:
        """The mesh with its own fields, or those of one of `cases` or `steps`.

        `pyvista.from_meshio` takes it from there.
        """
        import meshio

        def block(kind: str, nodes: Indices) -> meshio.CellBlock:
            try:
                return meshio.CellBlock(kind, nodes)
            except KeyError:
                return meshio.CellBlock(CORNERS[kind], nodes[:, KINDS[CORNERS[kind]].order])

        data = {name: getattr(fields or self, name) for name in ARRAYS}
        return meshio.Mesh(self.points, [block(*own) for own in self.cells], point_data=data)

    def __repr__(self) -> str:
        figures = [
            f"{name}={self.summary[name]:.6g}" for name in HEADLINE if self.summary.get(name)
        ]
        error = [f"error={self.error!r}"] if self.error else []
        return f"<{type(self).__name__} {', '.join(figures + error)}>"

    def _repr_html_(self) -> str | None:
        if self._run is None and self._report is None:
            return None
        # The frame keeps the report's styles and script from the notebook's.
        style = "width: 100%; height: 720px; border: 0"
        page = html.escape(self.report())
        return (
            f'<div><iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe></div>'
        )
