"""A browser with no GPU and no network shows the report."""

import re
from typing import Any

from browser import Browser
from program import ProgramTest

PICTURES = "[...document.querySelectorAll('canvas')].map((canvas) => canvas.toDataURL())"
VIEW = "document.getElementById('view')"
HOSTILE = "<script>alert(1)</script>"


class Report(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.browser = Browser(self.folder / "profile")
        self.addCleanup(self.browser.close)

    def show(self, command: str, name: str, *options: str) -> Any:
        summary = self.signorini(command, f"{name}.toml", *options)
        self.page = self.folder / f"{name}.out/report.html"
        self.browser.open(self.page)
        self.assert_silent()
        return summary

    def assert_silent(self) -> None:
        complaints = self.browser.logged(
            "Runtime.exceptionThrown",
            "Runtime.consoleAPICalled",
            "Log.entryAdded",
            "Page.javascriptDialogOpening",
        )
        self.assertEqual(complaints, [])
        requests = self.browser.logged("Network.requestWillBeSent")
        self.assertEqual([sent["request"]["url"] for sent in requests], [self.page.as_uri()])

    def test_an_optimization(self) -> None:
        self.signorini("new", "block")
        summary = self.show("optimize", "block", "--levels", "2..3")
        text = self.browser.evaluate("document.body.innerText")
        self.assertIn("Converged", text)
        self.assertIn("{open} / {slip} / {stick}".format(**summary["nodes"]), text)
        for label, key in (
            ("Peak pressure", "peak_pressure"),
            ("Largest displacement", "max_displacement"),
        ):
            shown = re.findall(rf"{label}\n(\S+)", text)[0]
            self.assertAlmostEqual(float(shown) / summary[key], 1, places=5)

        before = self.browser.evaluate(PICTURES)
        self.assertEqual(len(set(before)), 9)
        place = self.browser.evaluate(
            f"{VIEW}.scrollIntoView(), {VIEW}.getBoundingClientRect().toJSON()"
        )
        self.browser.drag(place["x"] + 300, place["y"] + 200, right=80)
        after = self.browser.evaluate(PICTURES)
        self.assertEqual(sum(old != new for old, new in zip(before, after)), 1)
        self.assert_silent()

    def test_names_stay_text_and_each_load_case_has_its_pictures(self) -> None:
        self.signorini("new", "shoe")
        for file in ("shoe.toml", "shoe.msh"):
            path = self.folder / file
            path.write_text(path.read_text().replace('"sole"', f'"{HOSTILE}"'))
        with (self.folder / "shoe.toml").open("a") as case:
            for name, pressure in (("light", 1), (HOSTILE, 80)):
                case.write(f'[[load]]\non = "lid"\npressure = {pressure}\ncase = "{name}"\n')
        self.show("solve", "shoe")
        self.assertIn(HOSTILE, self.browser.evaluate("document.querySelector('h3').innerText"))

        worst = self.browser.evaluate(PICTURES)
        menu = "document.getElementById('load-case')"
        self.assertEqual(self.browser.evaluate(f"{menu}.value"), HOSTILE)
        self.browser.evaluate(f"{menu}.value = 'light', {menu}.dispatchEvent(new Event('change'))")
        self.assertNotEqual(self.browser.evaluate(PICTURES)[0], worst[0])
        self.assert_silent()

    def test_a_part_with_no_load(self) -> None:
        self.signorini("new", "shoe")
        case = self.folder / "shoe.toml"
        case.write_text(case.read_text().replace("pressure = 120.0", "pressure = 0.0"))
        self.assertEqual(self.show("optimize", "shoe")["peak_pressure"], 0)
        self.assertNotIn("NaN", self.browser.evaluate("document.body.innerText"))
