"""Times solves from Python beside the program's, in turns, and prints docs/python.md's table.

Run it with a Python that has the package: `python benches/from_python.py target/release/signorini`.
Each solve has a fresh process, and writes all outputs. Python's time is that of the call.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WORK = [("block", 5), ("block", 7), ("block", 9), ("lug", 1), ("joint", 0)]
TURNS = 9
CALL = """
import sys, time, signorini
started = time.perf_counter()
result = signorini.solve(sys.argv[1], level=int(sys.argv[2]), out=sys.argv[3])
print(time.perf_counter() - started, result.summary["unknowns"])
"""


def turn(program: str, case: str, level: str, out: str) -> tuple[float, float, int]:
    """The program's seconds, Python's, and the unknowns."""
    started = time.perf_counter()
    command = [program, "solve", case, "--level", level, "--out", out]
    subprocess.run(command, check=True, capture_output=True)
    seconds = time.perf_counter() - started
    command = [sys.executable, "-W", "ignore", "-c", CALL, case, level, out]
    own, unknowns = subprocess.check_output(command, text=True).split()
    return seconds, float(own), int(unknowns)


def main(program: str) -> None:
    print("| case | unknowns | the program | Python | ratio |\n| --- | --- | --- | --- | --- |")
    for name, level in WORK:
        with tempfile.TemporaryDirectory() as out:
            case = str(EXAMPLES / f"{name}.toml")
            turns = [turn(program, case, str(level), out) for _ in range(TURNS)]
        theirs, ours, unknowns = map(statistics.median, zip(*turns, strict=True))
        times = f"{theirs:.3g} s | {ours:.3g} s | {ours / theirs:.2f}"
        print(f"| {name}, level {level} | {unknowns:,} | {times} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
