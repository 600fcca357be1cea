"""NEURON's sections as plain data, whether parsed from hoc or copied from live ones."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from virtualneuron.io.names import type_from_name
from virtualneuron.io.pieces import Piece, assemble_pieces, parents_first, point_along
from virtualneuron.io.samples import Point
from virtualneuron.io.source import Source
from virtualneuron.morphology import Morphology, NeuriteType

_FAN = 60.0  # degrees over which the children of a section without 3D points spread


@dataclass(eq=False, slots=True)
class Section:
    """Without `points`, it is `length` long, with `profile`'s diameters at places from 0 to 1."""

    name: str
    line: int | None = None
    points: list[Point] = field(default_factory=list)
    length: float = 100.0
    profile: list[tuple[float, float]] = field(default_factory=lambda: [(0, 500), (1, 500)])
    parent: "Section | None" = None
    parent_x: float = 1.0
    # Joined by its 1 end. Its 3D points still start at the joint, but x runs the other way.
    reversed: bool = False
    listed_type: int | None = None

    def set_length(self, length: float) -> None:
        self.length = length
        rows = np.array(self.points).reshape(-1, 4)
        if traced := np.linalg.norm(np.diff(rows[:, :3], axis=0), axis=1).sum():
            rows[:, :3] = rows[0, :3] + (rows[:, :3] - rows[0, :3]) * length / traced
            self.points = list(map(tuple, rows.tolist()))

    def set_diameters(self, at_0: float, at_1: float) -> None:
        self.profile = [(0, at_0), (1, at_1)]
        first, last = (at_1, at_0) if self.reversed else (at_0, at_1)
        rows = np.array(self.points).reshape(-1, 4)
        arcs = np.append(0, np.linalg.norm(np.diff(rows[:, :3], axis=0), axis=1).cumsum())
        rows[:, 3] = (first + (last - first) * arcs / (arcs[-1] or 1))[: len(rows)]
        self.points = list(map(tuple, rows.tolist()))


def assemble_sections(sections: list[Section], source: Source) -> Morphology:
    position_of = {section: position for position, section in enumerate(sections)}
    pieces = []
    for section in sections:
        parent = section.parent
        along = 1 - section.parent_x if parent and parent.reversed else section.parent_x
        kind = type_from_name(section.name)
        if kind is None or (
            kind == NeuriteType.BASAL and section.listed_type == NeuriteType.APICAL
        ):
            kind = section.listed_type or NeuriteType.UNDEFINED
        position = -1 if parent is None else position_of[parent]
        pieces.append(Piece(list(section.points), kind, position, along, section.line))
    _lay_out(sections, pieces, source)
    return assemble_pieces(pieces, source)


def _lay_out(sections: list[Section], pieces: list[Piece], source: Source) -> None:
    """Give straight 3D points, fanned out in the xy plane, to the sections that have none."""
    siblings, placed = (
        Counter((p.parent, p.along == 0) for p in pieces),
        Counter[tuple[int, bool]](),
    )
    angles = {-1: 90.0}
    for index in parents_first([p.parent for p in pieces], [p.line for p in pieces], source):
        piece, section = pieces[index], sections[index]
        family = piece.parent, piece.along == 0
        angles[index] = angles[piece.parent] + 180 * (piece.along == 0) + 60 * (0 < piece.along < 1)
        angles[index] += _FAN * ((placed[family] + 0.5) / siblings[family] - 0.5)
        placed[family] += 1
        if len(piece.points) > 1:
            continue
        x, y, z = 0.0, 0.0, 0.0
        if piece.parent >= 0:
            x, y, z, _ = point_along(pieces[piece.parent].points, piece.along)[1]
        across, up = math.cos(math.radians(angles[index])), math.sin(math.radians(angles[index]))
        profile = (
            [(1 - at, d) for at, d in section.profile[::-1]]
            if section.reversed
            else section.profile
        )
        piece.points = [
            (x + at * section.length * across, y + at * section.length * up, z, d)
            for at, d in profile
        ]
