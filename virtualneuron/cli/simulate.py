"""`virtualneuron simulate` and `virtualneuron hoc`"""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from virtualneuron.cli.common import (
    CellPaths,
    Force,
    Scale,
    SkipBad,
    listed,
    progress_bar,
    put_table,
    refuse_to_replace,
    require_folder,
    tell,
)
from virtualneuron.errors import VirtualNeuronError


def simulate(
    cells: CellPaths,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A folder for tables and plots. Default: print the table."
        ),
    ] = None,
    biophysics: Annotated[str, typer.Option(help="passive, hh, cortical, or a file.")] = "passive",
    protocols: Annotated[
        str | None, typer.Option(help="Of passive, epsp and firing, with commas between.")
    ] = None,
    currents: Annotated[
        str | None, typer.Option(help="For the f-I curve, in nA, with commas between.")
    ] = None,
    duration: Annotated[float, typer.Option(help="Of a current step, ms.")] = 500,
    dt: Annotated[float, typer.Option(help="The time step, ms.")] = 0.025,
    jobs: Annotated[int | None, typer.Option(help="Processes. Default: one per core.")] = None,
    scale: Scale = 1,
    skip_bad: SkipBad = False,
    force: Force = False,
) -> None:
    """Measure input resistance, attenuation, EPSPs and firing in NEURON."""
    from virtualneuron.api import simulating
    from virtualneuron.api.loading import each_cell

    if output is not None:
        require_folder(output)
        refuse_to_replace([output / name for name in simulating.FILES], force)
    try:
        steps = None if currents is None else [float(own) for own in listed(currents) or []]
    except ValueError:
        raise VirtualNeuronError(
            f"--currents takes numbers, such as 0.1,0.2, not {currents!r}."
        ) from None
    with progress_bar("Simulating") as progress:
        responses = simulating.simulate(
            each_cell(cells, scale=scale, skip_bad=skip_bad),
            biophysics,
            protocols=listed(protocols),
            currents=steps,
            duration=duration,
            dt=dt,
            jobs=jobs,
            progress=progress,
        )
    if output is None:
        put_table(responses.table, None, digits=4)
    else:
        responses.save(output)
        tell(f"Wrote {output}")


def hoc() -> None:
    """Print the path of the file that gives hoc its grow_cell."""
    print(resources.files("virtualneuron.hoc") / "virtualneuron.hoc")
