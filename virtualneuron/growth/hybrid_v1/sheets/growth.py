"""Laying a flat tree out: territories, even gaps, and last a gentle relief in depth."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Records
from virtualneuron.growth.hybrid_v1.sheets.outline import Outline, swell
from virtualneuron.growth.hybrid_v1.sheets.spacing import even_out
from virtualneuron.growth.hybrid_v1.sheets.territories import settle, stretch_twigs
from virtualneuron.growth.hybrid_v1.skeleton import tally
from virtualneuron.morphology.traversal import sum_from_root

_RELIEF_WAVENUMBER = 2.5
_ROUGHNESS = 0.07  # the slope that each branch adds to the relief


def lay_out(
    branches: Records, outline: Outline, traits: Any, soma_radius: float, rng: np.random.Generator
) -> None:
    """Gives the branches new lengths, and headings."""
    settle(branches, outline.draw(traits, rng), traits, soma_radius, rng)
    stretch_twigs(branches, traits["length"])
    # An even ellipse has this area.
    area = (
        4 * math.pi * traits["width"] * traits["height"] * math.sqrt(1.05 - traits["slant_xy"] ** 2)
    )
    even_out(branches, area / traits["length"], rng)
    stretch_twigs(branches, traits["length"])

    parents, spans = branches["parent"], branches["span"].copy()
    chords = branches["heading"] * spans[:, None]
    ends = branches["start"] + chords
    relief = swell(ends[:, :2] * _RELIEF_WAVENUMBER / [traits["width"], traits["height"]], rng)[
        :, 0
    ]
    relief = relief * traits["depth"] + sum_from_root(
        parents, _ROUGHNESS * spans * rng.standard_normal(len(spans))
    )
    # Level, as a real cell is once it is aligned, and of the right depth.
    terms = np.column_stack([np.ones(len(ends)), ends[:, :2]])
    relief -= terms @ np.linalg.lstsq(terms, relief, rcond=None)[0]
    relief = traits["depth"] * (relief / (relief.std() + 1e-12) + traits["front"])
    chords[:, 2] = relief - np.where(parents < 0, 0, relief[parents])

    growth = np.linalg.norm(chords, axis=1) / spans
    scale = traits["length"] / (branches["length"] * growth).sum()
    branches["heading"] = chords / (spans * growth)[:, None]
    branches["span"] *= growth * scale
    branches["length"] *= growth * scale
    tally(branches)
