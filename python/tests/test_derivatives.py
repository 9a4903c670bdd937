"""Derivatives against central differences of whole solves, and against closed forms."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import scipy.optimize
from cases import CLAMP, EXAMPLES, FLOOR, Test, box, example, pressed

import signorini

ALL = ("design", "friction", "young", "poisson", "loads")


def block(**tables):
    """The paper's, with an uneven design, so that no two peaks are equal."""
    case = example("block") | tables
    case["design"]["start"] = 0.01 + 0.002 * np.random.default_rng(1).random((9, 5))
    return case


class Differences(Test):
    def check(self, case, by, load_case=None, tolerance=2e-5, step=1e-5, **values):
        """Of the objective, of the pressures and of the displacements; each along one direction."""
        study, random = signorini.Study(case), np.random.default_rng(2)
        values = {name: np.array(values.get(name, getattr(study, name))) for name in by}
        state = study.evaluate(**values)
        fields = state.cases[load_case or state.name]
        weights = {
            name: random.random(getattr(fields, name).shape)
            for name in ("pressure", "displacement")
        }
        found = [state.derivative(by)]
        found += [
            state.vjp(**{name: own}, by=by, case=fields.name) for name, own in weights.items()
        ]

        def figures(name, change):
            other = study.evaluate(**values | {name: values[name] + change})
            own = other.cases[fields.name]
            sums = [np.sum(weight * getattr(own, field)) for field, weight in weights.items()]
            return np.array([other.objective, *sums])

        for index, name in enumerate(by):
            size = np.abs(values[name]).max() if name == "design" else np.abs(values[name])
            change = step * size * (0.2 + random.random(np.shape(values[name])))
            expected = (figures(name, change) - figures(name, -change)) / 2
            noise = 1e-10 * np.abs(figures(name, 0))
            for figure, rates, own, least in zip(["objective", *weights], found, expected, noise):
                with self.subTest(figure=figure, by=name):
                    delta = tolerance * abs(own) + least
                    self.assertAlmostEqual(np.sum(rates[index] * change), own, delta=delta)
        return state

    def test_the_block_with_open_slipping_and_sticking_nodes(self):
        state = self.check(block(), ALL, friction=[0.6])
        self.assertEqual(set(state.status), {-1, 0, 1, 2})

    def test_a_deck_with_a_rigid_body_and_uneven_heat(self):
        manual = (EXAMPLES.parent / "docs/decks.md").read_text()
        deck = manual.split("file=cubes.inp\n")[1].split("```")[0].replace("TOP, 1, 2\n", "")
        deck = deck.replace("10000., 0.\n", "10000., 0.2\n*EXPANSION\n1e-5\n").replace(
            "*STEP\n*STATIC\n",
            "*NODE\n20, 0.5, 0.5, 3.\n*RIGID BODY, NSET=TOP, REF NODE=20\n*STEP\n*STATIC\n"
            "*BOUNDARY\n20, 1, 2\n20, 6\n*CLOAD\n20, 4, 0.5\n20, 5, 0.2\n*TEMPERATURE\n5, 9.\n",
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "job.inp")
            path.write_text(deck)
            study = signorini.Study(path)
            nodes = ~np.isnan(study.evaluate().pressure)
            weights = np.arange(len(nodes)) * nodes
            # Statics alone gives these pressures, so only the displacements depend on the moduli.
            pull = np.outer(weights, [1e3, 2e3, 3e3])
            for name in ("young", "poisson", "loads"):
                values = np.array(getattr(study, name))
                change = 1e-3 * values * np.arange(1, len(values) + 1)
                ahead, behind = (study.evaluate(**{name: values + s * change}) for s in (1, -1))
                rise = np.nansum(weights * (ahead.pressure - behind.pressure)) / 2
                rise += np.nansum(pull * (ahead.displacement - behind.displacement)) / 2
                found = study.evaluate().vjp(weights, pull, by=name) @ change
                self.assertAlmostEqual(found / rise, 1, places=3, msg=name)

    def test_every_static_objective(self):
        for name in ("peak_von_mises", "max_displacement", "volume", "pressure_mismatch"):
            target = 1e9 if name == "pressure_mismatch" else None
            with self.subTest(name):
                self.check(block(objective={"minimize": name, "target": target}), ALL)

    def test_every_kind_of_load(self):
        loads = [
            {"on": "top", "pressure": 1e9},
            {"on": "right", "force": [-1e8, 2e7, 0], "at": [3, 0, 1]},
            {"on": "right", "moment": [1e7, 2e7, 0]},
            {"gravity": [0, 1e4, -1e5]},
            {"temperature": 200},
            {"spin": {"point": [0, 0, 0], "axis": [0, 0, 1], "rate": 200}},
        ]
        material = {"young": 70e9, "poisson": 0.3, "density": 2700, "expansion": 2e-5}
        self.check(block(load=loads, material=material), ALL, loads=[1, 2, -1, 0.5, 1.5, 0.7])

    def test_rubber_on_a_gasket(self):
        case = block()
        case["contact"][0]["stiffness"] = 3e11
        self.check(case, ALL, poisson=[0.49])

    def test_quadratic_cells_of_a_mesh_file(self):
        self.check(example("shoe"), ALL, design=0.003 * np.random.default_rng(3).random((7, 3)))

    def test_a_lug_that_only_its_pin_holds(self):
        self.check(example("lug"), ALL, design=np.linspace(0, 0.01, 6) ** 2 * 100)

    def test_each_load_case_of_a_shrink_fit(self):
        for name in ("at rest", "warm", "spinning"):
            with self.subTest(name):
                # Over a shorter step the differences show the solves' own tolerance.
                self.check(example("fit"), ("young", "poisson", "loads"), name, step=1e-4)

    def test_a_stack_with_a_tie_two_contacts_and_supports_by_load_case(self):
        parts = {
            "base": box([4, 2, 1], [6, 3, 2]),
            "pad": box([3, 2, 1], [7, 4, 2], [0, 0, 1]),
            "cap": box([3, 2, 1], [4, 3, 2], [0, 0, 2]),
        }
        case = {
            "mesh": {"file": parts},
            "material": [
                {"young": 900, "poisson": 0.2},
                {"on": "pad", "young": 300, "poisson": 0.4},
            ],
            "tie": {"on": "pad.top", "against": "cap.bottom"},
            "contact": [
                {"on": "pad.bottom", "against": "base.top", "friction": 0.15},
                {"on": "base.bottom", "plane": FLOOR, "friction": 0.05},
            ],
            "support": [
                {"on": "cap.left", "displacement": {"x": 0, "y": 0}},
                {"on": "base.right", "displacement": {"x": 0.001, "y": 0}, "case": "held"},
            ],
            "load": [
                {"on": "cap.top", "traction": [0.1, 0.05, -2]},
                {"on": "pad.right", "pressure": 0.3, "case": "pushed"},
            ],
        }
        for name in ("pushed", "held"):
            with self.subTest(name):
                self.check(case, ALL[1:], name)

    def test_a_body_whose_loads_steer_where_it_lands(self):
        ball = {"center": [1, 0.5, -30.05], "radius": 30}
        case = pressed(box([2, 1, 1], [8, 4, 3]))
        case["contact"] = {"on": "bottom", "friction": 0.4, "sphere": ball}
        case["load"].append({"on": "bottom", "traction": [0.5, 0.2, 0]})
        self.check(case, ALL[1:])

    def test_a_history_by_its_design(self):
        case = block(step=[{"name": "on", "increments": 2}, {"name": "off", "increments": 2}])
        case["load"][0]["factors"], case["objective"] = [1, 0.7], {"minimize": "friction_work"}
        # Nodes change their state within longer steps.
        study = signorini.Study(case | {"solver": {"tolerance": 1e-14}})
        state, change = study.evaluate(), 1e-9 * np.random.default_rng(4).random((9, 5))
        high, low = (study.evaluate(study.design + sign * change).objective for sign in (1, -1))
        self.assert_close(np.sum(state.gradient * change), (high - low) / 2, 1e-4)
        self.assert_refused("is a history", state.derivative, "friction")
        self.assert_refused("is a history", state.vjp, state.pressure)

    def test_no_friction_has_the_derivative_from_above(self):
        study = signorini.Study(block())
        state = study.evaluate(friction=0)
        rise = study.evaluate(friction=1e-6).objective - state.objective
        self.assert_close(state.derivative("friction"), rise / 1e-6, 1e-3)


class ClosedForms(Test):
    def test_an_even_strain(self):
        """u = p (ν x, ν y, -z) / E, about the middle of a body that may slide."""
        state = signorini.Study(pressed(box([2, 1, 3], [2, 2, 3]))).evaluate()
        weights = np.zeros_like(state.displacement)
        weights[-1] = [10, 0, 1]
        young, poisson, loads = state.vjp(None, weights, by=("young", "poisson", "loads"))
        value = 5 * (10 * 0.25 - 3) / 1000
        self.assert_close([*young, *poisson, *loads], [-value / 1000, 0.05, value], 1e-6)
        self.assert_close(young, -value / 1000, 1e-6)

    def test_what_has_no_derivative_is_nan(self):
        case = pressed(box([2, 1, 1], [2, 2, 2]))
        case["load"] += [{"on": side, "pressure": 1} for side in ("left", "right")]
        friction, loads = signorini.Study(case).evaluate().derivative(("friction", "loads"))
        self.assertEqual(np.isnan([*friction, *loads]).tolist(), [True, False, True, True])


class Studies(Test):
    def test_derivatives_have_the_shapes_that_were_given(self):
        study = signorini.Study(block())
        rows, flat = study.evaluate(study.design), study.evaluate(study.design.ravel(), loads=1)
        self.assertEqual((rows.gradient.shape, flat.gradient.shape), ((9, 5), (45,)))
        self.assert_close(flat.gradient, rows.gradient.ravel(), 1e-6)
        self.assert_close(flat.derivative("loads"), rows.derivative("loads").sum(), 1e-6)

    def test_it_goes_on_from_its_last_state_to_the_answer_of_solve(self):
        case, news = block(), []
        study = signorini.Study(case)
        first = study.evaluate()
        study.evaluate(study.design * 1.001, progress=news.append)
        self.assertEqual({own.kind for own in news}, {"newton"})
        second = study.evaluate(friction=0.231, young=70.1e9, loads=[1.001, 1])
        steps = [state.summary["newton_iterations"] for state in (first, second)]
        self.assertLess(2 * steps[1], steps[0])
        case["contact"][0]["friction"], case["material"][0]["young"] = 0.231, 70.1e9
        case["load"][0]["traction"][2] *= 1.001
        self.assert_close(second.pressure, signorini.solve(case).pressure)
        self.assert_close(study.evaluate().pressure, first.pressure)

    def test_bad_arguments_leave_it_usable(self):
        study = signorini.Study(block())
        state = study.evaluate()
        for message, keywords in [
            ("design: expected the shape (9, 5), found (5, 9)", {"design": study.design.T}),
            ("design[3]: nan is not finite", {"design": [0, 0, 0, np.nan]}),
            ("found one of complex128", {"design": study.design + 0j}),
            ("is inverted or flat", {"design": 5}),
            ("one for each [[load]]", {"loads": [1, 2, 3]}),
            ("the friction must not be negative", {"friction": -1}),
            ("Poisson's ratio must be", {"poisson": 0.5, "young": 1}),
        ]:
            self.assert_refused(message, study.evaluate, **keywords)
        self.assert_refused("pressure: expected the shape", state.vjp, state.displacement)
        self.assert_refused("pressure[0]: inf", state.vjp, state.pressure + np.inf)
        self.assert_refused("`case`: expected one of", state.vjp, state.pressure, case="hot")
        self.assert_refused("`by`: expected one of", state.derivative, "density")
        self.assert_refused("lost its study", pickle.loads(pickle.dumps(state)).derivative, "young")
        self.assert_close(state.gradient, signorini.Study(block()).evaluate().gradient, 1e-6)

    def test_it_goes_on_after_an_interruption(self):
        def interrupt(news):
            raise KeyboardInterrupt

        study = signorini.Study(block(), level=5)
        with self.assertRaises(KeyboardInterrupt):
            study.evaluate(friction=0.4, progress=interrupt)
        self.assert_close(study.evaluate().pressure, signorini.solve(block(), level=5).pressure)
        self.assertEqual(study.evaluate().summary["newton_iterations"], 0)

    def test_a_case_without_a_design_has_no_gradient(self):
        study = signorini.Study(EXAMPLES / "fit.toml")
        self.assert_refused("no [design] table", getattr, study.evaluate(), "gradient")
        self.assert_refused("the case has no design", study.evaluate, [0.0])

    def test_scipy_fits_friction_modulus_and_load_to_measurements(self):
        case = pressed(box([4, 1, 1], [8, 2, 2]))
        case["support"] = {"on": "left", "displacement": CLAMP}
        case["load"].append({"on": "right", "pressure": 8})
        truth = case | {
            "material": {"young": 1300, "poisson": 0.25},
            "contact": case["contact"][0] | {"friction": 0.27},
            "load": [{"on": "top", "pressure": 4}, case["load"][1]],
        }
        measured, study = signorini.solve(truth), signorini.Study(case)

        def misfit(x):
            state = study.evaluate(friction=x[0], young=1000 * x[1], loads=[x[2], 1])
            misses = [
                state.pressure - measured.pressure,
                1e3 * (state.displacement - measured.displacement),
            ]
            by = state.vjp(misses[0], 1e3 * misses[1], by=("friction", "young", "loads"))
            return sum(np.sum(own**2) for own in misses) / 2, [by[0], 1000 * by[1], by[2][0]]

        fit = scipy.optimize.minimize(misfit, [0.1, 1, 1], jac=True, bounds=[(0.05, 2)] * 3)
        self.assert_close(fit.x, [0.27, 1.3, 0.8], 1e-4)
