"""Time signorini beside GetFEM, PETSc and CalculiX, check every answer, and print a table."""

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

import bolted
import shoes
from assemblies import pile, rocker
from thin import PARTS, SAG

ROOT = Path(__file__).resolve().parents[1]
BLOCK = ROOT / "examples/block.toml"
PEERS = ROOT / "benches/peers"
# The peers' packages are the system's.
SYSTEM_PYTHON = "/usr/bin/python3"
# The flat peaks on levels 8 and 6 and the optima, from an independent NumPy model.
FLAT_PEAK, COARSER_PEAK = 2334183330, 1945412186
OPTIMA = [0.894804e9, 0.904129e9, 0.923122e9, 0.935829e9, 0.951118e9, 0.965694e9]

# The rocker's force on its base, from CalculiX 2.20 with cells of size 3.
ROCKER_FORCE = 212245

# Pressed, and then pushed to and fro.
STEPS = "".join(
    f"[[step]]\nname = '{name}'\nincrements = 8\n" for name in ("press", "forth", "back")
)
SIDEWAYS = "[[load]]\non = 'back'\ntraction = [0, -0.1e9, 0]\nfactors = [0, 1, -1]\n"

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
    with tempfile.NamedTemporaryFile("r") as peak:
        # A child of this process would count the meshes here in its own peak.
        timed = ["/usr/bin/time", "--format", "%M", "--output", peak.name, *map(str, command)]
        start = time.perf_counter()
        process = subprocess.run(timed, capture_output=True, check=False, text=True)
        seconds = time.perf_counter() - start
        if process.returncode or not (summary := json.loads(process.stdout)).get("converged", True):
            sys.exit(f"failed: {command}\n{process.stderr}")
        return Run(summary, seconds, 1024 * int(peak.read()))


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


def extrapolated(level: int) -> float:
    """The block's largest displacement on an even level, from GetFEM's on levels 2, 4 and 6.

    Two levels halve the cells, so the changes from one to the next fall off geometrically.
    """
    a, b, c = (getfem(BLOCK, "--level", k).summary["max_displacement"] for k in (2, 4, 6))
    ratio = (c - b) / (b - a)
    return float(c + (c - b) * sum(ratio**k for k in range(1, level // 2 - 2)))


def check_optima(summary: Any) -> None:
    """Levels 3 to 8, which have a reference."""
    for level, optimum in zip(summary["levels"][: len(OPTIMA)], OPTIMA, strict=True):
        check(level["peak_pressure"], optimum, 5e-3)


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

    def _against_petsc(self, work: str, own: tuple[object, ...], other: tuple[object, ...]) -> Row:
        mpi = ("mpirun", "--allow-run-as-root", "--oversubscribe", "-n", os.cpu_count())
        ours, theirs = in_turns(
            lambda: self._ours("solve", *own, runs=1),
            lambda: run(*mpi, SYSTEM_PYTHON, PEERS / "solve_petsc.py", *other),
        )
        check(ours["max_displacement"], theirs["max_displacement"])
        work += f" without contact, {ours['unknowns']:,} unknowns"
        return versus(work, ours["seconds"], "PETSc", theirs["seconds"])

    def block(self) -> Iterator[Row]:
        for level in (5, 6, 7):
            work = f"contact solve, level {level}"
            yield self._against_getfem(work, BLOCK, "--level", level)

    def controls(self) -> Iterator[Row]:
        case, calls = self.folder / "controls.toml", []
        for rows, columns in ((9, 5), (32, 16)):
            text = BLOCK.read_text().replace("[9, 5]", f"[{rows}, {columns}]")
            case.write_text(text.replace("[2, 9]", f"[2, {rows}]"))
            ours = self._ours("optimize", case, "--levels", "6", runs=1)
            (level,) = ours.summary["levels"]
            # More controls may only lower the NumPy model's optimum for 45.
            check(max(level["objective"], 0.935829e9), 0.935829e9, 5e-3)
            calls.append(ours.seconds / level["oracle_calls"])
            work = f"{rows * columns} controls, {level['oracle_calls']} oracle calls"
            ratio = f"{calls[-1] / calls[0]:.1f}"
            yield work, f"{ours.seconds:.1f} s", f"peak {level['objective']:.4g}", ratio

    def shoe(self) -> Iterator[Row]:
        yield self._against_getfem("contact solve, shoe in tet4", shoes.linear(self.folder, 0.83))

    def unstructured(self) -> Iterator[Row]:
        case = shoes.linear(self.folder, 0.62)
        ours, block = in_turns(
            lambda: self._ours("solve", case, runs=1),
            lambda: self._ours("solve", BLOCK, "--level", 8, runs=1),
        )
        check(ours["contact_force"][2] + ours["supports"][0]["force"][2], 120 * 60 * 20)
        check(block["peak_pressure"], FLAT_PEAK, 1e-7)
        own, other = (1e6 * each["seconds"] / each["unknowns"] for each in (ours, block))
        work = f"an unknown of the shoe in tet4, of {ours['unknowns']:,}"
        yield work, f"{own:.2g} µs", f"level 8, {other:.2g} µs", f"{own / other:.2g}"

    def linear(self) -> Iterator[Row]:
        case = self.folder / "linear.toml"
        case.write_text(BLOCK.read_text().split("[[contact]]")[0])
        yield self._against_petsc("level 8", (case, "--level", 8), ())
        case, arrays = shoes.quadratic(self.folder, 1.25)
        yield self._against_petsc("the shoe in tet10", (case,), ("-shoe", arrays))

    def optimize(self) -> Iterator[Row]:
        ours = self._ours("optimize", BLOCK, "--levels", "3..8")
        check_optima(ours.summary)
        calls = sum(level["oracle_calls"] for level in ours.summary["levels"])
        work = f"optimization on levels 3 to 8, {calls} oracle calls"
        theirs = getfem(BLOCK, "--level", 5).seconds
        yield versus(work, ours.seconds, "GetFEM's one solve on level 5", theirs)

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
            check(ours.summary["max_displacement"], extrapolated(level), 1e-4)
            # The peak is at a singular corner, so it grows as a power of the cells' size.
            peak = FLAT_PEAK * (FLAT_PEAK / COARSER_PEAK) ** (level // 2 - 4)
            check(ours.summary["peak_pressure"], peak, 1e-7 if level == 8 else 0.02)
            yield footprint(f"contact solve, level {level}", ours)
        ours = self._ours("optimize", BLOCK, "--levels", "3..10", runs=1)
        check_optima(ours.summary)
        yield footprint("optimization on levels 3 to 10", ours)

    def thin(self) -> Iterator[Row]:
        for part in PARTS:
            free, lying = part.write(self.folder)
            work = f"a {part.kind}, {part.length} times as long as thick"
            ours = self._ours("solve", free).summary
            # A plate's free sides curl, which a beam's theory leaves out.
            check(ours["max_displacement"], SAG, 0.04 if part.kind == "plate" else 0.005)
            yield effort(work, ours, f"{ours['cg_iterations']} CG iterations")
            if part.length >= 100:
                ours = self._ours("solve", lying, runs=1).summary
                steps = f"{ours['newton_iterations']} Newton steps"
                check(ours["contact_force"][2], part.floor_force(), 0.01)
                yield effort("the same, lying on a rough floor", ours, steps)

    def calculix(self) -> Iterator[Row]:
        ours = self._ours("solve", rocker(self.folder, 3.0))
        threads = {"OMP_NUM_THREADS": str(os.cpu_count())}
        start = time.perf_counter()
        subprocess.run(
            ["ccx", "rocker"],
            cwd=self.folder,
            env=os.environ | threads,
            stdout=subprocess.DEVNULL,
            check=True,
        )
        seconds = time.perf_counter() - start
        force = [float(word) for word in (self.folder / "rocker.dat").read_text().split()[-3:]]
        for axis in (0, 2):
            check(ours.summary["contact_force"][axis], force[axis], 0.03)
        work = f"rocker on a base, {ours.summary['unknowns']:,} unknowns"
        yield versus(work, ours.seconds, "CalculiX", seconds)

    def assemblies(self) -> Iterator[Row]:
        for size, runs in ((2.75, 3), (1.5, 3), (0.74, 1)):
            ours = self._ours("solve", rocker(self.folder, size), runs=runs)
            check(ours.summary["contact_force"][2], ROCKER_FORCE, 0.03)
            yield cycles("rocker on a base", ours)
        for size, runs in ((0.95, 3), (0.48, 1)):
            ours = self._ours("solve", rocker(self.folder, size, alone=True), runs=runs)
            check(ours.summary["contact_force"][2], -ours.summary["supports"][0]["force"][2])
            yield cycles("rocker on a rigid plane", ours)
        for counts, size in (((1, 2), 2.0), ((1, 50), 4.0)):
            ours = self._ours("solve", pile(self.folder, counts, size), runs=1)
            for pair in ours.summary["contacts"][0]["pairs"]:
                check(abs(pair["force"][2]), 100 * 40 * 40)
            yield cycles(f"pile of {counts[1]} loose plates", ours)

    def joint(self) -> Iterator[Row]:
        ours, start = self._ours("solve", ROOT / "examples/joint.toml"), time.perf_counter()
        preload, force, lift = bolted.solve(self.folder)
        seconds = time.perf_counter() - start
        check(preload, 5000, 1e-3)
        check(ours.summary["bolts"][0]["force"], force, 0.03)
        check(ours.summary["max_displacement"], lift, 0.03)
        work = f"bolted joint in two steps, {ours.summary['unknowns']:,} unknowns"
        yield versus(work, ours.seconds, "CalculiX", seconds)

    def histories(self) -> Iterator[Row]:
        block, assembly = self.folder / "block.toml", rocker(self.folder, 2.0)
        block.write_text(BLOCK.read_text().replace("level = 3", "level = 7"))
        stroke = "x = 0.04 }, factors = [0, 1, -1] }, { on = 'LID', displacement = { y"
        for work, case, text in (
            ("block", block, block.read_text() + SIDEWAYS),
            ("rocker", assembly, assembly.read_text().replace("x = 0.04, y", stroke)),
        ):
            cold = self._ours("solve", case).summary
            case.write_text(text + STEPS)
            ours = self._ours("solve", case).summary
            # The order of the loads moves the normal force little.
            check(ours["steps"][1]["contact_force"][2], cold["contact_force"][2], 0.03)
            each = ours["seconds"] / sum(step["increments"] for step in ours["steps"])
            work = f"an increment of the {work}, {ours['unknowns']:,} unknowns"
            yield versus(work, each, "a cold solve", cold["seconds"])
        ours = self._ours("solve", ROOT / "examples/fretting.toml", runs=1).summary
        check(ours["contact_force"][1], 30)
        yield effort(
            "fretting", ours, "{computed} computed of {count:,} cycles".format(**ours["cycles"])
        )


def cycles(work: str, ours: Run) -> Row:
    """A footprint, with the counts of Newton steps and CG iterations."""
    steps, count = ours.summary["newton_iterations"], ours.summary["cg_iterations"]
    return *footprint(work, ours)[:3], f"{steps} Newton steps, {count} CG iterations"


def effort(work: str, summary: Any, count: str) -> Row:
    """A row with the time of a solve, and a count of its iterations."""
    return f"{work}, {summary['unknowns']:,} unknowns", f"{summary['seconds']:.3g} s", count, ""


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
