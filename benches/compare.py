"""Time signorini beside GetFEM and PETSc, check every answer, and print a table."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BLOCK = ROOT / "examples/block.toml"
PEERS = ROOT / "benches/peers"
# The peers' packages are the system's.
SYSTEM_PYTHON = "/usr/bin/python3"
# The flat peak on level 8 and the optima, from an independent NumPy model.
FLAT_PEAK = 2334183330
OPTIMA = [0.894804e9, 0.904129e9, 0.923122e9, 0.935829e9, 0.951118e9, 0.965694e9]

# The work, our figure, what it is held against, and their ratio.
Row = tuple[str, str, str, str]


@dataclass
class Run:
    """A finished process."""

    summary: Any
    seconds: float
    peak_bytes: int


def run(*command: object) -> Run:
    """Run a command that prints JSON and must succeed."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0 or not (summary := json.loads(output)).get("converged", True):
        sys.exit(f"failed: {command}")
    return Run(summary, seconds, 1024 * usage.ru_maxrss)


def check(found: float, expected: float, tolerance: float = 1e-6) -> None:
    """A time counts only with the right answer."""
    if not math.isclose(found, expected, rel_tol=tolerance):
        sys.exit(f"wrong answer: {found} is not {expected}")


@cache
def getfem(case: Path, *options: object) -> Run:
    """GetFEM's solve. Its time is the one it reports, without Python's start."""
    # On the block this saves a Newton step.
    tuning = ("--augmentation", 100) if case == BLOCK else ()
    result = run(SYSTEM_PYTHON, PEERS / "solve_getfem.py", case, *options, *tuning)
    result.seconds = result.summary["seconds"]
    return result


def in_turns(*jobs: Callable[[], Run], by: str = "seconds") -> list[Any]:
    """Each job's median summary of nine. Taking turns, the jobs meet the same noise."""
    rounds = [[job().summary for job in jobs] for _ in range(9)]
    return [sorted(runs, key=lambda summary: summary[by])[4] for runs in zip(*rounds)]


def versus(work: str, ours: float, peer: str, theirs: float) -> Row:
    """A row that sets two times side by side."""
    return work, f"{ours:.3g} s", f"{peer} {theirs:.3g} s", f"{theirs / ours:.3g}"


@dataclass
class Bench:
    """Each public method is a part of the table."""

    program: Path
    folder: Path

    def _ours(self, *arguments: object, runs: int = 3) -> Run:
        options = ("--backend", "cpu", "--json", "--quiet", "--out", self.folder / "out")
        results = [run(self.program, *arguments, *options) for _ in range(runs)]
        return sorted(results, key=lambda result: result.seconds)[runs // 2]

    def _against_getfem(self, work: str, case: Path, *options: object) -> Row:
        ours, theirs = self._ours("solve", case, *options), getfem(case, *options)
        check(ours.summary["peak_pressure"], theirs.summary["peak_pressure"])
        work += f", {ours.summary['unknowns']:,} unknowns"
        return versus(work, ours.seconds, "GetFEM", theirs.seconds)

    def block(self) -> Iterator[Row]:
        for level in (5, 6, 7):
            work = f"contact solve, level {level}"
            yield self._against_getfem(work, BLOCK, "--level", level)

    def shoe(self) -> Iterator[Row]:
        mesh = self.folder / "shoe.msh"
        subprocess.run([sys.executable, ROOT / "meshes/shoe.py", "0.83", mesh], check=True)
        text = (ROOT / "examples/shoe.toml").read_text().split("[design]")[0]
        case = self.folder / "shoe.toml"
        case.write_text(text.replace("../meshes/", ""))
        yield self._against_getfem("contact solve, shoe in tet4", case)

    def linear(self) -> Iterator[Row]:
        case = self.folder / "linear.toml"
        case.write_text(BLOCK.read_text().split("[[contact]]")[0])
        mpi = ("mpirun", "--allow-run-as-root", "--oversubscribe", "-n", os.cpu_count())
        ours, theirs = in_turns(
            lambda: self._ours("solve", case, "--level", 8, runs=1),
            lambda: run(*mpi, SYSTEM_PYTHON, PEERS / "solve_petsc.py"),
        )
        check(ours["max_displacement"], theirs["max_displacement"])
        yield versus("level 8 without contact", ours["seconds"], "PETSc", theirs["seconds"])

    def optimize(self) -> Iterator[Row]:
        ours = self._ours("optimize", BLOCK, "--levels", "3..8")
        for level, optimum in zip(ours.summary["levels"], OPTIMA, strict=True):
            check(level["peak_pressure"], optimum, 5e-3)
        calls = sum(level["oracle_calls"] for level in ours.summary["levels"])
        work = f"optimization on levels 3 to 8, {calls} oracle calls"
        theirs = getfem(BLOCK, "--level", 6).seconds
        yield versus(work, ours.seconds, "GetFEM's one solve on level 6", theirs)

    def product(self) -> Iterator[Row]:
        bench = self._ours("bench", "--levels", 9, runs=1).summary
        level = bench["levels"][0]
        ours, ratio = level["cpu_product_bandwidth"] / 1e9, level["cpu_product_over_triad"]
        yield "block-sparse product, level 9", f"{ours:.1f} GB/s", "the triad", f"{ratio:.2f}"

    def threads(self) -> Iterator[Row]:
        one, two = in_turns(
            lambda: self._ours("solve", BLOCK, "--level", 8, "--threads", 1, runs=1),
            lambda: self._ours("solve", BLOCK, "--level", 8, "--threads", 2, runs=1),
        )
        check(one["peak_pressure"], FLAT_PEAK, 1e-7)
        check(two["peak_pressure"], FLAT_PEAK, 1e-7)
        work = "contact solve, level 8, two threads"
        yield versus(work, two["seconds"], "one thread", one["seconds"])
        benches = in_turns(
            lambda: self._ours("bench", "--levels", 1, "--threads", 1, runs=1),
            lambda: self._ours("bench", "--levels", 1, "--threads", 2, runs=1),
            by="triad_bandwidth",
        )
        alone, both = (bench["triad_bandwidth"] / 1e9 for bench in benches)
        figures = f"{both:.1f} GB/s", f"one thread {alone:.1f} GB/s", f"{both / alone:.2f}"
        yield "the triad, two threads", *figures

    def scale(self) -> Iterator[Row]:
        for level, runs in ((8, 3), (10, 3), (12, 1)):
            ours = self._ours("solve", BLOCK, "--level", level, runs=runs)
            yield footprint(f"contact solve, level {level}", ours)
        ours = self._ours("optimize", BLOCK, "--levels", "3..10", runs=1)
        yield footprint("optimization on levels 3 to 10", ours)


def footprint(work: str, ours: Run) -> Row:
    """A row with time and memory, in all and for each unknown."""
    unknowns = ours.summary["unknowns"]
    whole = f"{ours.seconds:.3g} s, {ours.peak_bytes / 2**30:.2f} GiB"
    each = f"{1e6 * ours.seconds / unknowns:.1f} µs, {ours.peak_bytes // unknowns:,} bytes"
    return f"{work}, {unknowns:,} unknowns", whole, f"{each} an unknown", ""


def main() -> None:
    """Run the parts that the command line names, or all."""
    parts = [name for name in vars(Bench) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    bench = Bench(arguments.program.resolve(), Path(tempfile.mkdtemp()))
    print("| work | signorini | against | ratio |\n| --- | --- | --- | --- |")
    try:
        for name in arguments.parts or parts:
            part: Callable[[], Iterator[Row]] = getattr(bench, name)
            for row in part():
                print("|", " | ".join(row), "|", flush=True)
    finally:
        shutil.rmtree(bench.folder)


if __name__ == "__main__":
    main()
