"""`solve` and `optimize`: their results, their failures, and how they share the process."""

import contextlib
import html
import io
import json
import os
import pickle
import signal
import subprocess
import threading
import time
import warnings
from pathlib import Path

import meshio
import numpy as np
from cases import EXAMPLES, PROGRAM, Test, box, example, pressed, untimed

import signorini

BLOCK = EXAMPLES / "block.toml"


def program(*arguments):
    return subprocess.run(
        [PROGRAM, "--json", *arguments], capture_output=True, text=True, check=False
    )


class Results(Test):
    def test_a_path_and_a_dict_give_the_programs_summary_and_write_nothing(self):
        results = [signorini.solve(case, level=4) for case in (BLOCK, str(BLOCK), example("block"))]
        self.assertEqual(os.listdir(), [])
        expected = untimed(json.loads(program("solve", BLOCK, "--level", "4").stdout))
        for result in results:
            self.assertEqual(untimed(result.summary), expected)

    def test_optimize_gives_the_programs_design(self):
        best = signorini.optimize(BLOCK, levels=(2, 3))
        expected = json.loads(program("optimize", BLOCK, "--levels", "2..3").stdout)
        self.assertEqual(untimed(best.summary), untimed(expected))
        self.assertEqual(best.design.tolist(), expected["design"])
        for design in (best.design, best.design.ravel(), "block.out/design.csv"):
            self.assert_close(signorini.solve(BLOCK, design=design).objective, best.objective, 1e-6)

    def test_fields_and_cells_are_those_of_the_vtu(self):
        result = signorini.solve(EXAMPLES / "fit.toml")
        result.write("out")
        written, mesh = meshio.read("out/result.vtu"), result.to_meshio(result.cases["warm"])
        np.testing.assert_array_equal(mesh.points, written.points)
        for own, other in zip(mesh.cells, written.cells, strict=True):
            self.assertEqual((own.type, own.data.tolist()), (other.type, other.data.tolist()))
        for name in ("displacement", "stress", "von_mises", "pressure", "shear", "gap", "status"):
            theirs = f"contact_{name}" if name in ("pressure", "shear") else name
            np.testing.assert_array_equal(getattr(result, name), written.point_data[theirs])
            np.testing.assert_array_equal(
                mesh.point_data[name], written.point_data[f"{theirs} (warm)"]
            )

    def test_a_history_has_the_fields_of_each_step(self):
        case = pressed(box([1, 1, 1], [2, 2, 2])) | {"step": [{"name": "up"}, {"name": "down"}]}
        case["load"][0]["factors"] = [1, 0.2]
        steps = signorini.solve(case).steps
        self.assert_close([steps[name].pressure.max() for name in ("up", "down")], [5, 1])

    def test_a_notebook_gets_the_report_that_out_gets(self):
        result = signorini.solve(BLOCK, out="out")
        self.assertEqual(result.report(), Path("out/report.html").read_text())
        for own in (result, pickle.loads(pickle.dumps(result))):
            self.assertIn(html.escape(result.report()), own._repr_html_())

    def test_the_gpu_gives_the_same(self):
        cpu, gpu = (signorini.Study(BLOCK, backend=name).evaluate() for name in ("cpu", "gpu"))
        self.assertEqual(gpu.summary["backend"], "gpu")
        self.assert_close(gpu.pressure, cpu.pressure)
        self.assert_close(gpu.vjp(cpu.area), cpu.vjp(cpu.area), 1e-5)


class Failures(Test):
    def test_messages_are_the_programs(self):
        Path("bad.toml").write_text(BLOCK.read_text().replace("friction", "fiction"))
        for path in ("bad.toml", "missing.toml"):
            with self.assertRaises(signorini.InputError) as caught:
                signorini.solve(path)
            self.assertEqual(program("solve", path).stderr, f"error: {caught.exception}\n")

    def test_a_fault_in_a_dict_is_named_by_its_keys(self):
        for load, message in [
            ({"on": "top", "pressure": np.nan}, '["pressure"]: expected a finite number'),
            ({"on": "top", "traction": np.ones(2)}, '["traction"]: expected a list of 3'),
            ({"on": "tip", "pressure": 1}, '["on"]: unknown group `tip`'),
            ({"on": "top", "presure": 1}, '["presure"]: unknown key'),
            ({"on": "top", "force": [1, 2j, 3]}, '["force"][1]: a case cannot hold'),
            ({"on": 't"\n\x7f\udc80é', "pressure": 1}, '["on"]: unknown group'),
        ]:
            case = example("block")
            case["load"][1] = load
            self.assert_refused(f'case["load"][1]{message}', signorini.solve, case)

    def test_bad_keywords(self):
        for message, keywords in [
            ("`level`: expected a whole number", {"level": -1}),
            ("`level`: expected a whole number", {"level": 2.5}),
            ("`levels`: expected the first and the last", {"levels": 3}),
            ("the first level is above the last", {"levels": (4, 3)}),
            ("`threads`: expected", {"threads": 0}),
            ("`backend`: expected one of", {"backend": "cuda"}),
            ("`progress`: expected", {"progress": "bar"}),
            ("expected 9 rows of 5 controls", {"design": np.zeros((5, 9))}),
            ("design[0, 0]: inf is not finite", {"design": np.full((9, 5), np.inf)}),
            ("`design`: the design is infeasible", {"design": np.zeros((9, 5))}),
            ("`resume` needs `out`", {"resume": True}),
        ]:
            self.assert_refused(message, signorini.optimize, BLOCK, **keywords)
        self.assert_refused("a case is a path or a dict", signorini.solve, 3)

    def test_each_kind_has_its_class(self):
        Path("file").touch()
        with self.assertRaisesRegex(signorini.ResourceError, "cannot write to"):
            signorini.solve(BLOCK, out="file/folder")
        with self.assertRaisesRegex(signorini.DeviceError, "no adapter has"):
            signorini.solve(BLOCK, adapter="an abacus")
        with self.assertRaisesRegex(signorini.NotConvergedError, "after 2 Newton steps") as caught:
            signorini.solve(example("block") | {"solver": {"max_newton_iterations": 2}})
        last = pickle.loads(pickle.dumps(caught.exception)).result
        self.assertEqual((last.summary["converged"], last.displacement.shape[1]), (False, 3))

    def test_warnings_come_from_the_callers_line(self):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            summary = signorini.solve(pressed(box([1, 1, 1], [2, 2, 2]), 300)).summary
        self.assertEqual([str(own.message) for own in caught], summary["warnings"])
        self.assertEqual({own.filename for own in caught}, {__file__})
        doubts = [str(own.message) for own in caught if own.category is signorini.ModelWarning]
        self.assertEqual(doubts, summary["model_warnings"])
        self.assertTrue(0 < len(doubts) < len(caught))

    def test_many_solves_warn_once_of_each_thing(self):
        cases = [pressed(box([1, 1, 1], [2, 2, 2]), pressure) for pressure in (5, 300, 400)]
        study = signorini.Study(cases[0])
        for job in (
            lambda: signorini.sweep(cases),
            lambda: [study.evaluate(loads=multiple) for multiple in (1, 60, 80)],
        ):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                _, second, third = (own.summary["warnings"] for own in job())
            self.assertNotEqual(second, third)
            self.assertEqual([str(own.message) for own in caught], second)


class LongWork(Test):
    def test_python_runs_during_a_solve(self):
        """The other thread is between two pieces of news, so inside the compiled code."""
        news, seen = [], set()
        keywords = {"level": 7, "progress": news.append, "threads": 1}
        solver = threading.Thread(target=signorini.solve, args=[BLOCK], kwargs=keywords)
        solver.start()
        turns = 0
        while solver.is_alive():
            time.sleep(1e-4)
            seen.add(len(news))
            turns += 0 < len(news)
        self.assertGreater(turns, 5 * len(news))
        self.assertGreater(len(seen), 3)

    def test_ctrl_c_ends_the_work_and_it_can_be_resumed(self):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        with self.assertRaises(KeyboardInterrupt):
            signorini.optimize(BLOCK, levels=(2, 9), out="out")
        self.assertEqual(json.loads(Path("out/summary.json").read_text())["stop"], "interrupted")

    def test_an_exception_from_the_callback_ends_the_work(self):
        def impatient(news):
            if news.kind == "call" and news.figures["call"] == 3:
                raise TimeoutError

        case = example("block") | {"mesh": box([2, 1, 1], [12, 6, 6])}
        keywords = {"finer": False, "out": "out"}
        with self.assertRaises(TimeoutError):
            signorini.optimize(case, progress=impatient, **keywords)
        news = []
        resumed = signorini.optimize(case, progress=news.append, resume=True, **keywords)
        self.assertIn("resuming after oracle call", str(news[0]))
        self.assertEqual(resumed.objective, signorini.optimize(case, finer=False).objective)

    def test_the_bar(self):
        with contextlib.redirect_stderr(io.StringIO()) as shown:
            signorini.sweep([BLOCK] * 2, progress=True)
            signorini.optimize(BLOCK, level=2, progress=True)
        sweep, search, _ = shown.getvalue().split("\n")
        self.assertRegex(sweep, r"\[={20}\] 2 of 2 cases$")
        self.assertRegex(
            search.split("\r")[-1], r"unknowns; Newton step \d+.*; call \d+, objective"
        )
