"""Sites on a cell, as a table of section addresses."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from virtualneuron.biophysics.sites import SOMA, Cable, Sites, crossings, distance_range, locate
from virtualneuron.errors import VirtualNeuronError, positive_number, whole_number
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.addresses import addresses_of

_MOST_SITES = 10_000_000


def site_table(
    shape: Morphology, n: int | None, density: float | None, region: str, distance: Any, seed: int
) -> pd.DataFrame:
    if n is not None and density is not None:
        raise VirtualNeuronError("Give either n or density, not both.")
    count = None if n is None else whole_number("n", n, 0)
    if region == "soma":
        if density is not None or distance is not None:
            raise VirtualNeuronError("The soma takes only n: it has no length or distance.")
        sites = Sites(
            np.full(1 if count is None else count, SOMA), np.zeros(1 if count is None else count)
        )
    elif isinstance(distance, Real):
        sites = _at_distance(shape, count, density, region, float(distance))
    else:
        sites = _at_random(shape, count, density, region, distance, seed)
    addresses = addresses_of(shape)
    sections, positions = addresses.at(*sites)
    paths, places = locate(shape, sites)
    columns = {"section": np.array(addresses.names)[sections], "position": positions, "path": paths}
    return pd.DataFrame(columns | dict(zip("xyz", places.T, strict=True))).rename_axis("site")


def _at_distance(
    shape: Morphology, count: int | None, density: float | None, region: str, distance: float
) -> Sites:
    if density is not None:
        raise VirtualNeuronError("A density needs a range of distances, such as (100, 200).")
    points, fractions = crossings(shape, region, distance)
    if len(points) < max(count or 0, 1):
        raise VirtualNeuronError(
            f"The cell has {len(points)} places in the region {region!r} "
            f"at {distance:g} µm from the soma."
        )
    return Sites(points[:count], fractions[:count])


def _at_random(
    shape: Morphology,
    count: int | None,
    density: float | None,
    region: str,
    distance: Any,
    seed: int,
) -> Sites:
    cable = Cable(shape, region, *distance_range(distance))
    if not cable.length:
        within = "" if distance is None else f" from {distance[0]:g} to {distance[1]:g} µm"
        raise VirtualNeuronError(f"The cell has no cable in the region {region!r}{within}.")
    if count is None and density is None:
        raise VirtualNeuronError("Give n, a density per µm, or one distance.")
    if count is None:
        count = round(positive_number("density", density) * cable.length)
    if count > _MOST_SITES:
        raise VirtualNeuronError(f"That would be {count:,} sites; the most is {_MOST_SITES:,}.")
    return cable.at(np.random.default_rng(whole_number("seed", seed, 0)).random(count))
