"""`virtualneuron measure`"""

from pathlib import Path
from typing import Annotated

import typer

from virtualneuron.cli.common import CellPaths, Force, Scale, SkipBad, put_table, refuse_to_replace


def measure(
    cells: CellPaths,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A CSV file. Default: print the table.")
    ] = None,
    neurites: Annotated[str, typer.Option(help="all, dendrite, basal, apical or axon.")] = "all",
    convention: Annotated[str, typer.Option(help="neuron or lmeasure.")] = "neuron",
    scale: Scale = 1,
    skip_bad: SkipBad = False,
    force: Force = False,
) -> None:
    """Measure cells, one row each."""
    from virtualneuron.api import measuring
    from virtualneuron.api.loading import each_cell

    refuse_to_replace([output], force)
    loaded = each_cell(cells, scale=scale, skip_bad=skip_bad)
    put_table(measuring.measure(loaded, neurites=neurites, convention=convention), output)
