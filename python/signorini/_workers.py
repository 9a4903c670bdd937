"""Cases on their way to other processes, and what is done with them there."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from ._case import Case, Source
from ._errors import Error, InputError, ResourceError
from ._native import Engine
from ._progress import ignore
from ._result import Result
from ._settings import Settings


class Executor(Protocol):
    """One of `concurrent.futures`, or a Dask client."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


class Packer:
    """Gives cases all their files, as those are at that moment."""

    def __init__(self) -> None:
        self._engine = Engine(0)
        self._last: list[str] = []
        self._known: dict[bytes, bytes] = {}

    def pack(self, case: Case) -> Source:
        """Only reading a case tells what its mesh includes."""
        source = Source.of(case)
        # Handed the last case's files, the engine parses none that is unchanged.
        files = {path: _read(path) for path in self._last if os.path.isfile(path)} | source.files
        paths = replace(source, files=files).read(self._engine)
        self._last = [path for path in paths if path not in source.files]
        contents = (files.get(path) or _read(path) for path in paths)
        shared = (self._known.setdefault(own, own) for own in contents)
        return replace(source, files=dict(zip(paths, shared, strict=True)), is_whole=True)


def _read(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as cause:
        raise InputError(f"{path}: cannot read the file: {cause}") from None


class Dispatch:
    """Sends tasks to an executor."""

    def __init__(self, executor: Executor) -> None:
        if not callable(getattr(executor, "submit", None)):
            raise InputError(f"`executor`: expected one that has `submit`, found {executor!r}")
        self._executor, self._is_dask = executor, hasattr(executor, "scheduler_info")
        self._shared: dict[bytes, object] = {}
        self.futures: list[Any] = []

    def send(self, task: Callable[..., Any], source: Source, *arguments: object) -> Any:
        """The `task` gets the source, its files apart, and the `arguments`."""
        files = {path: self._share(contents) for path, contents in source.files.items()}
        return self._submit(task, replace(source, files={}), files, *arguments)

    def _submit(self, function: Callable[..., Any], *arguments: object) -> Any:
        # Dask would hash the arguments, and take equal tasks for one.
        keywords = {"pure": False} if self._is_dask else {}
        try:
            self.futures.append(self._executor.submit(function, *arguments, **keywords))
        except BrokenExecutor as cause:
            raise ResourceError(f"the executor is broken: {cause}") from cause
        return self.futures[-1]

    def _share(self, contents: bytes) -> object:
        """Dask sends a task's result once to a worker. Unlike scattered data, it outlives one."""
        if contents not in self._shared:
            self._shared[contents] = self._submit(bytes, contents) if self._is_dask else contents
        return self._shared[contents]


def _survive_broken_pipes() -> None:
    """Gmsh resets this signal behind Python's back, and a dead worker would then end the caller."""
    pipe = getattr(signal, "SIGPIPE", None)
    is_main = threading.current_thread() is threading.main_thread()
    if pipe and is_main and signal.getsignal(pipe) == signal.SIG_IGN:
        signal.signal(pipe, signal.SIG_IGN)


@contextmanager
def dispatching(executor: Executor) -> Iterator[Dispatch]:
    """If the caller gives up, as on Ctrl-C, the tasks that have not begun are taken back."""
    dispatch = Dispatch(executor)
    _survive_broken_pipes()
    try:
        yield dispatch
    except BaseException:
        for future in dispatch.futures:
            future.cancel()
        raise


def outcome(future: Any) -> Any:
    try:
        return future.result()
    except Error:
        raise
    except Exception as cause:
        raise ResourceError(f"the worker failed: {type(cause).__name__}: {cause}") from cause


class Worker:
    """Keeps the parsed meshes and the solver of its last case, for the next."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._engine = settings, Engine(settings.threads or 0)

    def solve(self, source: Source, with_report: bool) -> Result:
        source.read(self._engine)
        result = Result._of(self._engine.solve_next(self.settings, ignore))
        if with_report:
            result.report()
        # A long sweep could not hold the whole model of each case.
        result._run = None
        return result

    def search_start(self, source: Source, settings: Settings, index: int) -> str | None:
        source.read(self._engine)
        return self._engine.search_start(index, settings, ignore)


_threads = threading.local()


def _worker(settings: Settings) -> Worker:
    own = Settings(settings.backend, settings.adapter, settings.threads, settings.level)
    if not hasattr(_threads, "worker") or _threads.worker.settings != own:
        _threads.worker = Worker(own)
    worker: Worker = _threads.worker
    return worker


def solve_case(
    source: Source, files: dict[str, bytes], settings: Settings, with_report: bool
) -> Result:
    # Raised, a failure would fill the worker's log.
    try:
        return _worker(settings).solve(replace(source, files=files), with_report)
    except Error as error:
        return Result._failed(error)


def search_start(
    source: Source, files: dict[str, bytes], settings: Settings, index: int
) -> str | None:
    return _worker(settings).search_start(replace(source, files=files), settings, index)
