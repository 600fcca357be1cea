"""Ascoli's eleven scalars, real and grown: python benchmarks/validate_scalars.py CLASSES

The classes are too small to halve, so the model is fitted to the cells that it is judged by.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

from virtualneuron import Cell, fit, grow_cells, load_cells, measure
from virtualneuron.morphometry.catalogue import ELEVEN_SCALARS

CLASSES, GROWN = ["motoneuron", "purkinje"], 200


def scalars(cells: list[Cell]) -> pd.DataFrame:
    return measure([cell.aligned() for cell in cells], measures=list(ELEVEN_SCALARS))


def columns(folder: Path) -> dict[str, pd.Series]:
    with warnings.catch_warnings(action="ignore"):
        cells = load_cells(folder)
        real, grown = scalars(cells), scalars(grow_cells(fit(cells), GROWN, seed=0))

    def text(values: pd.Series) -> pd.Series:
        return values.map(lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.3g}")

    return {
        f"{len(cells)} real {folder.name}": (
            text(real.mean()) + " (" + text(real.min()) + " to " + text(real.max()) + ")"
        ),
        f"grown {folder.name}": text(grown.mean()),
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    table = pd.concat([pd.DataFrame(columns(Path(sys.argv[1], name))) for name in CLASSES], axis=1)
    print(f"| measure | {' | '.join(table.columns)} |\n{'|---' * (len(table.columns) + 1)}|")
    for name, row in table.iterrows():
        print(f"| `{name}` | {' | '.join(row)} |")
