"""`virtualneuron fit`"""

from pathlib import Path
from typing import Annotated

import typer

from virtualneuron.cli.common import CellPaths, Force, Scale, SkipBad, refuse_to_replace, tell


def fit(
    cells: CellPaths,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The model file. Default: print it.")
    ] = None,
    algorithm: Annotated[str | None, typer.Option(help="The growth algorithm.")] = None,
    name: Annotated[
        str | None, typer.Option(help="The model's name. Default: the folder's.")
    ] = None,
    scale: Scale = 1,
    skip_bad: SkipBad = False,
    force: Force = False,
) -> None:
    """Learn a model from reconstructions of one cell class."""
    from virtualneuron.api import fitting
    from virtualneuron.api.loading import each_cell, group_name
    from virtualneuron.growth.algorithms import DEFAULT_ALGORITHM

    refuse_to_replace([output], force)
    name = name or group_name(cells[0] if len(cells) == 1 else cells)
    model = fitting.fit(
        each_cell(cells, scale=scale, skip_bad=skip_bad), algorithm or DEFAULT_ALGORITHM, name=name
    )
    if output is None:
        print(model.to_toml(), end="")
    else:
        model.save(output)
        tell(f"{model.description}\nWrote {output}")
