"""Small decks, and a reader for the tables of JOB.dat."""

import itertools
import re

import numpy as np

HEX = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
# By the number of corners, as strings of them: the cells of a cube, the edges, and the sides.
SPLITS = {
    8: "01234567",
    6: "012456 023467",
    4: "0126 0236 0376 0746 0456 0516",
}
EDGES = {
    8: "01 12 23 30 45 56 67 74 04 15 26 37",
    6: "01 12 20 34 45 53 03 14 25",
    4: "01 12 20 03 13 23",
}
SIDES = {
    8: "0123 4567 0154 1265 2376 3047",
    6: "012 345 0143 1254 2035",
    4: "012 013 123 023",
}
CORNERS = {4: 4, 10: 4, 6: 6, 15: 6, 8: 8, 20: 8}
STEEL = """*MATERIAL, NAME=STEEL
*ELASTIC
210000., 0.3
*DENSITY
7.8e-9
*EXPANSION
1.2e-5
*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL
"""


def indices(table):
    return [[int(digit) for digit in word] for word in table.split()]


class Mesh:
    """Boxes of cells. Sets are picked by where their nodes were before any warping."""

    def __init__(self):
        self.drawn, self.points, self.cells, self.cards = {}, {}, {}, []

    def box(self, name, kind, low, high, counts, warp=lambda point: point):
        count = int(re.search(r"D(\d+)", kind)[1])
        corners, numbers, lines = CORNERS[count], {}, []

        def node(place):
            if tuple(place) not in numbers:
                number = numbers[tuple(place)] = len(self.points) + 1
                self.drawn[number] = low + place / counts * np.subtract(high, low)
                self.points[number] = np.array(warp(self.drawn[number]))
            return numbers[tuple(place)]

        for cube in itertools.product(*map(range, counts)):
            for cell in indices(SPLITS[corners]):
                places = [np.add(cube, HEX[corner]) for corner in cell]
                if count > corners:
                    places += [(places[a] + places[b]) / 2 for a, b in indices(EDGES[corners])]
                nodes = [node(place) for place in places]
                self.cells[len(self.cells) + 1] = (name, nodes[:corners])
                words = [str(number) for number in [len(self.cells), *nodes]]
                lines.append(
                    ",\n".join(",".join(words[k : k + 16]) for k in range(0, len(words), 16))
                )
        self.cards += [f"*ELEMENT, TYPE={kind}, ELSET={name}", *lines, "*ELSET, ELSET=EALL", name]
        return self

    def faces(self, box, lies):
        return [
            (number, side)
            for number, (name, nodes) in self.cells.items()
            for side, corners in enumerate(indices(SIDES[len(nodes)]), 1)
            if name == box and all(lies(self.drawn[nodes[corner]]) for corner in corners)
        ]

    def surface(self, name, box, axis, value, below=np.inf):
        """With a node set of the same name after an N. Its cells are centred `below` that."""
        faces = self.faces(box, lambda point: abs(point[axis] - value) < 1e-9)
        middle = {k: np.mean([self.drawn[n][axis] for n in self.cells[k][1]]) for k, _ in faces}
        self.cards += [f"*SURFACE, NAME={name}"]
        self.cards += [f"{cell}, S{side}" for cell, side in faces if middle[cell] < below]
        own = [n for owner, nodes in self.cells.values() if owner == box for n in nodes]
        beyond = [n for owner, nodes in self.cells.values() if owner != box for n in nodes]
        end = min([n for n in beyond if n > max(own)], default=len(self.points) + 1)
        nodes = [n for n in range(min(own), end) if abs(self.drawn[n][axis] - value) < 1e-9]
        self.cards += [f"*NSET, NSET=N{name}", *map(str, nodes)]
        return self

    def at(self, *place):
        return next(n for n, point in self.drawn.items() if np.allclose(point, place))

    def __str__(self):
        nodes = [f"{n}, {x:.12e}, {y:.12e}, {z:.12e}" for n, (x, y, z) in self.points.items()]
        return "\n".join(["*NODE, NSET=NALL", *nodes, *self.cards, ""])


def tables(path):
    """By title, set and time: the numbers of each row, by the whole numbers that start it."""
    found, rows = {}, {}
    for line in path.read_text().splitlines():
        heading = re.match(r" ([a-z ]+?) *(?:\(.*\))? *for (?:\w* ?set (\w+))?.*time +(\S+)", line)
        reals = [float(word) for word in re.findall(r"-?\d\.\d{6}E[-+]\d+", line)]
        if heading:
            rows = found[heading[1], heading[2], round(float(heading[3]), 6)] = {}
        elif reals:
            start = tuple(int(word) for word in line.split() if word.isdigit())
            rows[start or len(rows)] = reals
    return found
