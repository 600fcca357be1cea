"""`virtualneuron network`"""

from pathlib import Path
from typing import Annotated

import typer

from virtualneuron.cli.common import Force, progress_bar, refuse_to_replace, require_folder, tell
from virtualneuron.errors import FileError, VirtualNeuronError, choose, counted
from virtualneuron.launcher import is_first_process

_FILES = ("cells.csv", "synapses.csv", "connectivity.png", "network.html")


def network(
    file: Annotated[Path, typer.Argument(help="The network's TOML file.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder. Without one, only check and estimate."),
    ] = None,
    run: Annotated[float | None, typer.Option(metavar="MS", help="Simulate for this long.")] = None,
    file_format: Annotated[
        str | None, typer.Option("--format", help="Also export: neuroml, sonata or netpyne.")
    ] = None,
    dt: Annotated[float, typer.Option(help="The time step, ms.")] = 0.025,
    threads: Annotated[int, typer.Option(help="NEURON's threads in each process.")] = 1,
    coreneuron: Annotated[
        bool, typer.Option("--coreneuron", help="Simulate in CoreNEURON.")
    ] = False,
    max_memory: Annotated[
        float | None, typer.Option(help="GB a process. Default: the machine's.")
    ] = None,
    force: Force = False,
) -> None:
    """Grow, place and wire a network; simulate or export it. Works under mpiexec."""
    from virtualneuron.api import activity
    from virtualneuron.api.network import EXPORTERS, load_network
    from virtualneuron.biophysics.values import checked_times
    from virtualneuron.io.output import csv_text, write_whole
    from virtualneuron.view.figures import rendered
    from virtualneuron.view.interactive import page
    from virtualneuron.view.networks import connectivity

    times = checked_times(1000 if run is None else run, dt)
    loaded = load_network(file, max_memory=max_memory)
    if output is None:
        if run is not None or file_format:
            raise VirtualNeuronError("--run and --format need -o, a folder for the results.")
        cells, segments, synapses, wiring, simulation = loaded.estimate(*times)
        _ = loaded.cells
        print(
            f"{counted(cells, 'cell')}, with about {segments:,} segments and {synapses:,} "
            f"synapses: {wiring:.1f} GB to wire, and {simulation:.1f} GB to simulate."
        )
        return
    require_folder(output)
    refuse_to_replace([output / name for name in (*_FILES, *activity.FILES)], force)
    if file_format:
        choose("format", file_format, EXPORTERS)
        if (exported := output / file_format.lower()).exists() and not force:
            raise FileError("this folder exists. Use --force to replace its files.", exported)
    if run is not None:
        with progress_bar("Simulating") as progress:
            found = loaded.run(
                run, dt=dt, threads=threads, coreneuron=coreneuron, progress=progress
            )
    loaded._wire_together()
    if not is_first_process():
        return
    for stale in activity.FILES:  # of an earlier run, which these tables would not go with
        (output / stale).unlink(missing_ok=True)
    if run is not None:
        found.save(output)
        print(found)
    table, rows = loaded.cells, loaded.synapses
    picture = rendered(connectivity(table, rows, managed=False), "png", dpi=130)
    contents: list[str | bytes] = [csv_text(table), csv_text(rows), picture, page(loaded.view())]
    for name, content in zip(_FILES, contents, strict=True):
        write_whole(output / name, content)
    if file_format:
        loaded.export(exported, file_format, duration=times[0], dt=dt)
    tell(f"Wrote {counted(len(table), 'cell')} and {counted(len(rows), 'synapse')} to {output}")
