"""Growing a group of cells together, and taking it apart into cells."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.distributions.sampling import draw, sampling_table
from virtualneuron.growth.model import Grower
from virtualneuron.growth.nodes import (
    DECIMALS,
    FINISHED,
    MAX_POINTS,
    TOO_MANY_FORKS,
    TOO_MANY_POINTS,
    to_morphology,
)
from virtualneuron.growth.rejection import Attempt, Grown, first_accepted
from virtualneuron.morphology import Morphology, Soma
from virtualneuron.morphology.traversal import child_counts, renumbered_parents

if TYPE_CHECKING:
    from virtualneuron.growth.arborvitae.parameters import ArborVitaeParameters

# (rng, soma radii, most points) -> the nodes of all cells, or None if they would be too many
GroupGrower: TypeAlias = Callable[[np.random.Generator, Floats, int], Records | None]


def group_grower(model: "ArborVitaeParameters") -> Grower:
    growers: dict[int, GroupGrower] = {
        code: rules.group_grower() for code, rules in model.neurites().items()
    }
    table, (soma_at, *places_at) = sampling_table(
        [model.soma_diameter, *dict(model.placement or {}).values()]
    )

    def attempts(rng: np.random.Generator) -> Iterator[Attempt]:
        """The cells of one group after another."""
        while True:
            diameters = np.array([draw(table, soma_at, 1, rng) for _ in range(model.group_size)])
            cells: list[dict[int, Records]] = [{} for _ in diameters]
            for code, grow in growers.items():
                nodes = grow(rng, diameters / 2, MAX_POINTS)
                if nodes is None:
                    yield Attempt(TOO_MANY_POINTS, 0, 0, {})
                    return
                for cell, own in zip(cells, _by_cell(nodes, len(cells)), strict=True):
                    cell[code] = own
            for diameter, cell in zip(diameters.tolist(), cells, strict=True):
                forks = sum(int((child_counts(own["parent"]) > 1).sum()) for own in cell.values())
                status = TOO_MANY_FORKS if forks > model.accept.max_bifurcations else FINISHED
                yield Attempt(status, forks, diameter, cell)

    def grow_group(rng: np.random.Generator) -> list[Grown]:
        """Cells of the next group take the places of rejected ones."""
        stream, grown = attempts(rng), []
        for _ in range(model.group_size):
            cell, undergrown, overgrown = first_accepted(
                stream.__next__, model.accept, model.size_parameters
            )
            shape = to_morphology(cell.neurites, cell.soma_diameter, model.min_diameter)
            if places_at:
                shape = _placed(shape, *(draw(table, at, 1, rng) for at in places_at))
            grown.append(Grown(shape, undergrown, overgrown))
        return grown

    return grow_group


def _by_cell(nodes: Records, n_cells: int) -> list[Records]:
    order = np.argsort(nodes["cell"], kind="stable")
    grouped = nodes[order]
    firsts = np.searchsorted(grouped["cell"], np.arange(n_cells))
    parents = renumbered_parents(nodes["parent"], order)
    grouped["parent"] = np.where(parents < 0, -1, parents - firsts[grouped["cell"]])
    return np.split(grouped, firsts[1:])


def _placed(
    shape: Morphology, x: float, y: float, z: float, elevation: float, azimuth: float
) -> Morphology:
    assert shape.soma is not None
    (cos, sin), (around_cos, around_sin) = (
        (math.cos(a), math.sin(a)) for a in map(math.radians, (elevation, azimuth))
    )
    tilt = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    turn = np.array([[around_cos, 0, -around_sin], [0, 1, 0], [around_sin, 0, around_cos]])
    center = np.round([x, y, z], DECIMALS)
    points = np.round(shape.points @ (turn @ tilt).T + center, DECIMALS)
    return shape.replace(points=points, soma=Soma.sphere(center, shape.soma.diameter))
