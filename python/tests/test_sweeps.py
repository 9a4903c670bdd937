"""Cases and starts on executors, and on a Dask cluster of worker processes."""

import logging
import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import gmsh
import meshio
import numpy as np
from cases import EXAMPLES, Test, box, example, pressed, untimed
from distributed import Client, LocalCluster

import signorini


def variants():
    """Neighbours differ in one thing or another, so that a worker keeps more or less."""
    cases = [example("block") for _ in range(7)] + [example("lug") for _ in range(2)]
    cases[1]["contact"][0]["friction"] = 0.5
    cases[2]["design"]["start"] = np.linspace(0.005, 0.015, 45).reshape(9, 5)
    cases[3]["load"][1]["traction"][1] = 1e8
    cases[4]["support"][0]["displacement"]["z"] = -0.002
    cases[5]["support"][0]["displacement"]["y"] = None
    cases[6]["material"][0]["young"] = 90e9
    cases[8]["contact"][0]["clearance"] = 0.005
    return cases + [pressed(box([1, 1, height], [2, 2, 2])) for height in (1, 2)]


def local_files():
    """A mesh that includes another file, and an STL, by paths that only this folder has."""
    mesh = box([1, 1, 1], [2, 2, 2])
    Path("parts").mkdir()
    nodes = (f"{k + 1}, {x}, {y}, {z}" for k, (x, y, z) in enumerate(mesh.points))
    Path("parts/nodes.inp").write_text("\n".join(["*NODE", *nodes, ""]))
    cells = (", ".join(map(str, [k + 1, *own])) for k, own in enumerate(mesh.cells + 1))
    head = ["*INCLUDE, INPUT=nodes.inp", "*ELEMENT, TYPE=C3D8"]
    Path("parts/box.inp").write_text("\n".join([*head, *cells]))
    corners = "vertex -9 -9 0\nvertex 20 -9 0\nvertex -9 20 0"
    facet = f"facet normal 0 0 1\nouter loop\n{corners}\nendloop\nendfacet"
    Path("parts/floor.stl").write_text(f"solid floor\n{facet}\nendsolid floor\n")
    Path("parts/box.toml").write_text("""
        mesh.file = "box.inp"
        material = { young = 1000, poisson = 0.25 }
        load = { on = { z = 1 }, pressure = 7 }
        contact = { on = { z = 0 }, friction = 0, stl = "floor.stl" }
    """)
    return ["parts/box.toml", signorini.read_case("parts/box.toml")]


class Sweeps(Test):
    def assert_same(self, results, expected):
        for own, other in zip(results, expected, strict=True):
            self.assertIsNone(own.error)
            self.assertEqual(untimed(own.summary), untimed(other.summary))
            np.testing.assert_array_equal(own.displacement, other.displacement)


class Executors(Sweeps):
    def test_every_executor_gives_the_digits_of_solve(self):
        cases = variants()
        expected = [signorini.solve(case) for case in cases]
        self.assert_same(signorini.sweep(iter(cases)), expected)
        self.assert_same(signorini.sweep(cases[::-1]), expected[::-1])
        # A fork after a solve finds no pool whose threads it lacks.
        forking = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
        for executor in (forking, ThreadPoolExecutor(2)):
            with executor:
                self.assert_same(signorini.sweep(cases, executor=executor), expected)

    def test_a_failed_case_is_a_result(self):
        good = example("block")
        lifted = pressed(box([1, 1, 1], [2, 2, 2]), -1)
        cases = ["missing.toml", good | {"solver": {"max_newton_iterations": 1}}, lifted, 7, good]
        kinds = ["InputError", "NotConvergedError", "InputError", "InputError", "NoneType"]
        with ThreadPoolExecutor(1) as threads:
            for executor in (None, threads):
                results = signorini.sweep(cases, executor=executor)
                self.assertEqual([type(own.error).__name__ for own in results], kinds)
                self.assertEqual([own.summary["converged"] for own in results], [0, 0, 0, 0, 1])
                self.assert_refused("lifts off", getattr, results[2], "pressure")
                self.assert_same(results[-1:], [signorini.solve(good)])

    def test_a_broken_pool_leaves_errors(self):
        with ProcessPoolExecutor(1, initializer=os._exit, initargs=[1]) as pool:
            results = signorini.sweep([example("block")] * 3, executor=pool)
        self.assertEqual({type(own.error) for own in results}, {signorini.ResourceError})

    def test_a_broken_pipe_is_an_exception_even_after_gmsh(self):
        gmsh.initialize(interruptible=False)
        gmsh.finalize()
        with ThreadPoolExecutor(1) as threads:
            signorini.sweep([example("block")], executor=threads)
        reader, writer = os.pipe()
        self.addCleanup(os.close, writer)
        os.close(reader)
        self.assertRaises(BrokenPipeError, os.write, writer, b"case")

    def test_a_worker_needs_none_of_the_files(self):
        class Elsewhere(ThreadPoolExecutor):
            def submit(self, *task):
                os.rename("parts", "hidden")
                future = super().submit(*task)
                future.result()
                shutil.move("hidden", "parts")
                return future

        with Elsewhere(1) as executor:
            results = signorini.sweep(local_files(), executor=executor)
        self.assert_close([own.summary["peak_pressure"] for own in results], [7, 7])

    def test_each_case_has_its_files_as_they_were_when_it_was_made(self):
        def cases():
            for height in (1, 1, 1, 2, 2):
                mesh = box([1, 1, height], [2, 2, 2])
                meshio.Mesh(mesh.points, {"hexahedron": mesh.cells}).write("box.msh", "gmsh")
                case = pressed("box.msh")
                case["load"][0]["on"], case["contact"][0]["on"] = {"z": height}, {"z": 0}
                yield case

        sinking = [own.displacement[:, 2].min() for own in signorini.sweep(cases())]
        self.assert_close(sinking, np.array([1, 1, 1, 2, 2]) * -5 / 1000)

    def test_reports_only_on_request(self):
        (bare,) = signorini.sweep([EXAMPLES / "block.toml"])
        self.assert_refused("`reports=True`", bare.report)
        self.assertIsNone(bare._repr_html_())
        (full,) = signorini.sweep([EXAMPLES / "block.toml"], reports=True)
        self.assertIn("<title>block", full.report())


class Cluster(Sweeps):
    @classmethod
    def setUpClass(cls):
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        )
        cls.client = cls.enterClassContext(Client(cls.enterClassContext(cluster)))

    def test_results_are_the_serial_ones_when_a_worker_is_killed(self):
        cases = local_files() + 4 * variants()
        workers = set(self.client.run(os.getpid).values())
        left = []

        def kill(news):
            if news.figures["count"] == 8:
                left.append(sum(map(len, self.client.processing().values())))
                os.kill(min(workers), signal.SIGKILL)

        results = signorini.sweep(cases, executor=self.client, progress=kill)
        self.assertGreater(left[0], 0)
        self.assertEqual(len(workers), 2)
        self.assert_same(results, signorini.sweep(cases))
        self.client.wait_for_workers(2)
        self.assertNotIn(min(workers), self.client.run(os.getpid).values())

    def test_starts_end_as_they_do_in_one_process(self):
        for upper in (None, 0.03):
            case, news = example("block"), []
            case["design"] |= {"upper": upper, "controls": [9, 2]}
            keywords = {"levels": (2, 3), "starts": 3}
            spread = signorini.optimize(
                case, executor=self.client, progress=news.append, **keywords
            )
            self.assert_same([spread], [signorini.optimize(case, **keywords)])
            self.assertEqual([own.kind for own in news[:3]], ["start"] * 3)
            self.assertEqual(len({own["initial_objective"] for own in spread.summary["starts"]}), 3)
