"""Measurements of function, on many cells at once."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from virtualneuron.api.loading import Cells, distinctly_named, each_cell
from virtualneuron.biophysics import Biophysics, BiophysicsLike, load_biophysics
from virtualneuron.biophysics.values import checked_times, number
from virtualneuron.errors import (
    VirtualNeuronError,
    VirtualNeuronWarning,
    choose,
    warn,
)
from virtualneuron.io.output import csv_text, write_whole
from virtualneuron.morphology import Morphology
from virtualneuron.paths import users_path
from virtualneuron.simulators.layout import require_soma
from virtualneuron.simulators.neuron.experiments import PROTOCOLS, run_protocols
from virtualneuron.simulators.neuron.experiments.bench import Findings
from virtualneuron.threads import cores

FILES = ("function.csv", "segments.csv", "epsps.csv", "fi.csv", "function.png")


class Responses:
    """Get one from `simulate`. Every table is indexed by the cell's name, as `measure`'s is.

    table: a row per cell
    segments: a row per dendritic segment, with transfers, electrotonic distance and spike height
    epsps: a row per synapse tried
    fi: a row per current, with its rate and whether it gives depolarisation block
    traces: the soma's voltage at 1.5 times the rheobase
    """

    def __init__(self, names: list[str], findings: list[Findings]) -> None:
        def joined(part: str) -> pd.DataFrame:
            tables = [pd.DataFrame(getattr(own, part)) for own in findings]
            kept = [index for index, table in enumerate(tables) if len(table)] or [0]
            table = pd.concat(
                [tables[i] for i in kept], keys=[names[i] for i in kept], names=["cell", "row"]
            )
            return table.droplevel("row")

        self.table = pd.DataFrame([own.row for own in findings], pd.Index(names, name="cell"))
        self.segments, self.epsps, self.fi, self.traces = map(
            joined, ("segments", "epsps", "fi", "trace")
        )

    def plot(self) -> Any:
        """A matplotlib figure with a panel for each kind of result."""
        from virtualneuron.view.responses import figure_of

        return figure_of(self.segments, self.epsps, self.fi, self.traces, managed=True)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables that have rows and the plots, replacing files of the same names."""
        from virtualneuron.view.figures import rendered
        from virtualneuron.view.responses import figure_of

        target = users_path(folder)
        for name, table in zip(
            FILES, (self.table, self.segments, self.epsps, self.fi), strict=False
        ):
            if len(table):
                write_whole(target / name, csv_text(table))
        figure = figure_of(self.segments, self.epsps, self.fi, self.traces, managed=False)
        write_whole(target / FILES[-1], rendered(figure, "png", dpi=150))

    def __repr__(self) -> str:
        return repr(self.table)


def simulate(
    cells: Cells,
    biophysics: BiophysicsLike = "passive",
    *,
    protocols: str | Sequence[str] | None = None,
    currents: Sequence[float] | None = None,
    duration: float = 500,
    dt: float = 0.025,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Responses:
    """Run "passive", "epsp" and, if there are channels, "firing" on each cell.

    `currents` are those of the f-I curve, in nA; by default multiples of each cell's rheobase.
    Steps last `duration` ms. The work is done in `jobs` other processes, by default one per core,
    so NEURON in this one is left as it is. `progress` is told the cells done and their number.
    """
    from loky import ProcessPoolExecutor
    from loky.process_executor import TerminatedWorkerError

    membrane = load_biophysics(biophysics)
    chosen = _chosen(protocols, membrane)
    if currents is not None and (
        "firing" not in chosen or not isinstance(currents, Iterable) or not len(currents)
    ):
        raise VirtualNeuronError('currents is a list in nA, for the protocol "firing".')
    duration, dt = checked_times(duration, dt)
    steps = None if currents is None else [number("currents", own) for own in currents]
    options = {"currents": steps, "duration": duration, "dt": dt}
    loaded = list(distinctly_named(each_cell(cells)))
    for cell in loaded:
        require_soma(cell.morphology, cell.name)
    pool = ProcessPoolExecutor(min(cores(jobs), len(loaded)))
    try:
        futures = [
            pool.submit(_work, cell.morphology, cell.name, membrane, chosen, options)
            for cell in loaded
        ]
        findings = []
        for cell, future in zip(loaded, futures, strict=True):
            found, remarks = future.result()
            findings.append(found)
            for kind, cause in remarks:
                warn(kind, f"{cell.name}: {cause}")
            if progress:
                progress(len(findings), len(loaded))
    except TerminatedWorkerError:
        raise VirtualNeuronError(
            "NEURON crashed, or ran out of memory. Look at your own mod files, or use fewer jobs."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
    return Responses([cell.name for cell in loaded], findings)


def _chosen(protocols: str | Sequence[str] | None, biophysics: Biophysics) -> list[str]:
    if protocols is None:
        return [name for name in PROTOCOLS if name != "firing" or biophysics.channels]
    listed = [protocols] if isinstance(protocols, str) else list(protocols)
    for name in listed or [""]:
        choose("protocol", name, PROTOCOLS)
    chosen = [name for name in PROTOCOLS if name in map(str.lower, listed)]
    if "firing" in chosen and not biophysics.channels:
        raise VirtualNeuronError(
            'A passive cell cannot fire. Use biophysics such as "hh" or "cortical".'
        )
    return chosen


def _work(
    morphology: Morphology,
    name: str,
    biophysics: Biophysics,
    protocols: list[str],
    options: dict[str, Any],
) -> tuple[Findings, list[tuple[str, str]]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        findings = run_protocols(morphology, name, biophysics, protocols, options)
    remarks = [own.message for own in caught]
    return findings, [
        (own.kind, own.cause) for own in remarks if isinstance(own, VirtualNeuronWarning)
    ]
