"""The shape diffusiveness index of a cell, an image or a volume."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from virtualneuron.api.cell import Cell
from virtualneuron.api.growing import settled_seed
from virtualneuron.api.loading import PathLike, load_cell
from virtualneuron.errors import (
    VirtualNeuronError,
    counted,
    positive_number,
    warn,
    whole_number,
)
from virtualneuron.io import images
from virtualneuron.io.output import chosen_format, csv_text, write_whole
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.diffusiveness import index
from virtualneuron.morphometry.diffusiveness.grids import Image, Shape, Skeleton
from virtualneuron.morphometry.diffusiveness.walk import hit_counts
from virtualneuron.paths import users_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_CELLS = 10
_PAPERS_SCALES = {2: (1, 2, 4, 8, 16, 32), 3: (2, 4, 8, 16, 32)}


@dataclass(frozen=True, repr=False)
class Diffusiveness:
    """Get one from `sdi`.

    `table` has per scale the mean index, its SD over repeats, and the share of the shape covered.
    `histograms` has the mean share of cells by their hits, per scale and for a DLA. `hits` has per
    scale the last repeat's counts by x, y and z, with -1 outside the shape.
    """

    table: pd.DataFrame
    histograms: pd.DataFrame
    hits: dict[float, NDArray[Any]]
    seed: int

    def plot(self) -> "Figure":
        from virtualneuron.view.hit_maps import figure_of

        return figure_of(self.table, self.histograms, self.hits, managed=True)

    def save(self, path: PathLike) -> None:
        """Write the table (.csv) or picture (.png, .svg, .pdf), replacing any file at `path`."""
        from virtualneuron.view.figures import rendered
        from virtualneuron.view.hit_maps import figure_of

        if (suffix := saved_format(target := users_path(path))) == "csv":
            write_whole(target, csv_text(self.table))
        else:
            figure = figure_of(self.table, self.histograms, self.hits, managed=False)
            write_whole(target, rendered(figure, suffix, dpi=200))

    def __repr__(self) -> str:
        return repr(self.table)


def saved_format(path: Path) -> str:
    return chosen_format(path, "the index", ("csv", "png", "svg", "pdf"))


def sdi(
    shape: Cell | PathLike | NDArray[Any],
    *,
    scales: float | Sequence[float] | None = None,
    dimensions: int | None = None,
    neurites: str = "all",
    origin: Sequence[int] | None = None,
    repeats: int = 3,
    seed: int | None = None,
    max_memory: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Diffusiveness:
    """How like a diffusion-limited aggregate a cell, or a binary image or volume, is: up to 1.

    `scales` are particle sizes, in µm for a cell (default: the paper's) or in pixels (default: 1).
    A cell is seen along z unless `dimensions` is 3. Growth starts at its soma, or at the pixel
    `origin` (default: that nearest the middle). `max_memory` is in GB. `progress` is called now and
    then with the share of the work done.
    """
    if dimensions not in (None, 2, 3):
        raise VirtualNeuronError(f"dimensions must be 2 or 3, not {dimensions!r}.")
    subject, dimensions = _shape_of(shape, dimensions, neurites, origin)
    if scales is None:
        scales = _PAPERS_SCALES[dimensions] if isinstance(subject, Skeleton) else 1
    listed = scales if isinstance(scales, Iterable) and not isinstance(scales, str) else [scales]
    sizes = sorted({positive_number("a scale", scale) for scale in listed})
    if not sizes:
        raise VirtualNeuronError("No scales were given.")
    repeats, seed = whole_number("repeats", repeats, 1), settled_seed(seed)
    memory = None if max_memory is None else positive_number("max_memory", max_memory)
    index.require_room(subject, sizes[0], dimensions, memory)

    costs = np.repeat(np.array(sizes) ** -2.0, repeats)  # roughly; for the progress only
    rows, histograms, maps = {}, {"dla": index.dla_histogram(dimensions)}, {}
    for number, scale in enumerate(sizes):
        grid, shares, covered = subject.grid(scale), [], []
        if grid.cells.sum() < _FEWEST_CELLS:
            size = counted(int(grid.cells.sum()), "grid cell")
            warn("too-coarse", f"At scale {scale:g} the shape is {size}, too few for a histogram.")
        for repeat in range(repeats):

            def report(share: float, run: int = number * repeats + repeat) -> None:
                if progress:
                    progress(float((costs[:run].sum() + share * costs[run]) / costs.sum()))

            rng = np.random.default_rng([seed, repeat, round(scale * 1000)])
            hits = hit_counts(grid.cells, grid.origin, dimensions, rng, report)
            shares.append(index.histogram(hits))
            covered.append((hits > 0).sum() / grid.cells.sum())
            report(1)
        values = pd.Series([index.index_of(each, dimensions) for each in shares])
        rows[scale] = {"sdi": values.mean(), "sd": values.std(), "covered": np.mean(covered)}
        histograms[scale], maps[scale] = np.mean(shares, axis=0), np.where(grid.cells, hits, -1)  # type: ignore[index]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("scale")
    return Diffusiveness(
        table, pd.DataFrame(histograms, index=pd.Index(index.HITS, name="hits")), maps, seed
    )


def _shape_of(
    given: object, dimensions: int | None, neurites: str, origin: Sequence[int] | None
) -> tuple[Shape, int]:
    if isinstance(given, str | os.PathLike):
        path = users_path(given)
        given = (
            images.read_image(path) if path.suffix.lower() in images.SUFFIXES else load_cell(path)
        )
    if isinstance(given, Cell):
        if origin is not None:
            raise VirtualNeuronError("origin is for images. In a cell, growth starts at the soma.")
        arbor = Arbor.of(given.morphology, neurites)
        if not arbor.lengths.any():
            raise VirtualNeuronError(f"The cell has no cable for neurites={neurites!r}.")
        return Skeleton.of(arbor, dimensions or 2), dimensions or 2
    pixels = np.asarray(given) if isinstance(given, np.ndarray) else np.empty(0)
    if (
        pixels.ndim not in (2, 3)
        or pixels.dtype.kind not in "buif"
        or len(np.unique(pixels[pixels != 0])) != 1
    ):
        raise VirtualNeuronError(
            "sdi takes one cell, or a binary image or volume: a 2D or 3D array in which the shape "
            "has one value and the rest is zero."
        )
    places = np.argwhere(pixels)
    start = (
        places[np.argmin(((places - places.mean(axis=0)) ** 2).sum(axis=1))]
        if origin is None
        else np.asarray(origin)
    )
    if start.shape != places[0].shape or not (places == start).all(axis=1).any():
        raise VirtualNeuronError(
            f"origin must be the index of one of the shape's pixels, not {origin!r}."
        )
    # Cropped, and from (page, row, column) to (x, y, z) with y upward.
    places, start = (
        np.pad(p, ((0, 0), (3 - pixels.ndim, 0)))[:, ::-1] * [1, -1, dimensions != 2]
        for p in (places, start[None].astype(np.int64))
    )
    cells = np.zeros(np.ptp(places, axis=0) + 1, dtype=bool)
    cells[tuple((places - places.min(axis=0)).T)] = True
    return Image(cells, start[0] - places.min(axis=0)), dimensions or pixels.ndim
