"""The jobs: one solve, one optimization, and many solves."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from ._case import Case, Source
from ._errors import Error, InputError
from ._native import Engine
from ._progress import Follower, Listener
from ._result import Result
from ._settings import Backend, Settings
from ._workers import (
    Dispatch,
    Executor,
    Packer,
    Worker,
    dispatching,
    outcome,
    search_start,
    solve_case,
)

Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def solve(
    case: Case,
    *,
    level: int | None = None,
    design: ArrayLike | Path | None = None,
    out: Path | None = None,
    resume: bool = False,
    backend: Backend = "auto",
    adapter: str | None = None,
    threads: int | None = None,
    progress: Follower = None,
) -> Result:
    """Solve the contact problem for one design, as `signorini solve` does.

    `case` is a path, or a dict with the case file's keys. `design` has the controls by rows, or
    names a CSV file of them. Nothing is written unless `out` names a folder. `progress` is True
    for a bar, or a function that takes each `Progress`. The other keywords are the program's
    options.

    Raises one of the kinds of `Error`. A `NotConvergedError` has the last iterate.
    """
    settings = Settings(backend, adapter, threads, level, design=design, out=out, resume=resume)
    engine = Engine(settings.threads or 0)
    with Listener(progress) as listener:
        Source.of(case).read(engine)
        result = Result._of(engine.solve(settings, listener))
    return result._checked()


def optimize(
    case: Case,
    *,
    levels: tuple[int, int] | range | None = None,
    level: int | None = None,
    design: ArrayLike | Path | None = None,
    starts: int | None = None,
    executor: Executor | None = None,
    cuts: Literal["all", "one"] | None = None,
    finer: bool = True,
    out: Path | None = None,
    resume: bool = False,
    backend: Backend = "auto",
    adapter: str | None = None,
    threads: int | None = None,
    progress: Follower = None,
) -> Result:
    """Find the design of least objective, as `signorini optimize` does.

    `levels` has the first and the last. With an `executor`, as for `sweep`, its workers do the
    `starts`, and this process goes on from the best. `finer=False` leaves out the check one
    level finer. The other keywords are those of `solve`.

    Raises one of the kinds of `Error`. A `NotConvergedError` has the best design so far.
    """
    settings = Settings(
        backend, adapter, threads, level, levels, design, out, cuts, starts, finer, resume
    )
    engine = Engine(settings.threads or 0)
    with Listener(progress) as listener:
        Source.of(case).read(engine)
        if executor is not None and (settings.starts or 1) > 1:
            if resume or settings.design is not None:
                raise InputError("an `executor` goes with neither `resume` nor a file of controls")
            with dispatching(executor) as dispatch:
                settings.searched = _search_starts(dispatch, case, settings, listener)
        result = Result._of(engine.optimize(settings, listener))
    return result._checked()


def _search_starts(
    dispatch: Dispatch, case: Case, settings: Settings, listener: Listener
) -> list[str]:
    source, total = Packer().pack(case), settings.starts
    settings = replace(settings, out=None, threads=settings.threads or 1)
    searched: dict[int, str] = {}
    # A start that takes its reach from the first comes back empty, and goes out again with that.
    while missing := [index for index in range(total) if index not in searched]:
        told = replace(settings, searched=[searched[0]] if searched else [])
        futures = [dispatch.send(search_start, source, told, index) for index in missing]
        for index, future in zip(missing, futures, strict=True):
            if (start := outcome(future)) is not None:
                searched[index] = start
                listener.count("start", len(searched), total)
    return [searched[index] for index in range(total)]


def sweep(
    cases: Iterable[Case],
    *,
    executor: Executor | None = None,
    level: int | None = None,
    reports: bool = False,
    backend: Backend = "auto",
    adapter: str | None = None,
    threads: int | None = None,
    progress: Follower = None,
) -> list[Result]:
    """Solve many cases, and return their results in order.

    `executor` is one of `concurrent.futures`, or a Dask client. Cases travel with their files,
    and each takes one thread unless `threads` says otherwise. Without an executor they are solved
    here, in turn. Either way the digits are those of `solve`.

    A case that fails has its `Result.error`, and the others go on. Only with `reports` do the
    results have theirs.
    """
    if isinstance(cases, str | os.PathLike | Mapping):
        raise InputError("`cases`: expected a list of cases, found one; `solve` takes that")
    settings, packer = Settings(backend, adapter, threads, level), Packer()
    with Listener(progress) as listener:
        if executor is None:
            worker = Worker(settings)
            sources = [_attempt(partial(packer.pack, case)) for case in cases]
            results = _collect(sources, lambda own: worker.solve(own, reports), listener)
        else:
            settings.threads = settings.threads or 1
            with dispatching(executor) as dispatch:

                def send(case: Case) -> object:
                    return dispatch.send(solve_case, packer.pack(case), settings, reports)

                futures = [_attempt(partial(send, case)) for case in cases]
                results = _collect(futures, outcome, listener)
    told: set[str] = set()
    for result in results:
        result._warn(told)
    return results


def _attempt(job: Callable[[], T]) -> T | Error:
    try:
        return job()
    except Error as error:
        return error.with_traceback(None)


def _collect(
    tasks: list[T | Error], finish: Callable[[T], Result], listener: Listener
) -> list[Result]:
    results = []
    for task in tasks:
        found = task if isinstance(task, Error) else _attempt(partial(finish, task))
        results.append(Result._failed(found) if isinstance(found, Error) else found)
        listener.count("case", len(results), len(tasks))
    return results
