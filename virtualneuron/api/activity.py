"""What a network did."""

import os
from typing import Any

import numpy as np
import pandas as pd

from virtualneuron.io.output import csv_text, write_whole
from virtualneuron.launcher import is_first_process
from virtualneuron.paths import users_path
from virtualneuron.simulators.neuron.network import Recorded

FILES = ("spikes.csv", "rates.csv", "voltages.csv", "activity.png")


class Activity:
    """Get one from `Network.run`.

    spikes: a row for each, with its time in ms, gid and population
    rates: by gid, the population, the rate in Hz, and the intervals' coefficient of variation
    voltages: by ms, a column of mV for each recording
    """

    def __init__(
        self, cells: pd.DataFrame, parts: list[Recorded], duration: float, dt: float
    ) -> None:
        # Spikes fall on steps, and the clock's rounding differs with the way in which it is run.
        times = (np.round(np.concatenate([own.times for own in parts]) / dt) * dt).round(9)
        gids = np.concatenate([own.gids for own in parts])
        order = np.lexsort([gids, times])
        spikes = {
            "time": times[order],
            "gid": gids[order],
            "population": cells["population"].to_numpy()[gids[order]],
        }
        self.spikes, self.duration = pd.DataFrame(spikes).rename_axis("id"), duration

        intervals = self.spikes.groupby("gid")["time"].diff().groupby(self.spikes["gid"])
        self.rates = cells[["name", "population"]].assign(
            rate=1000 * np.bincount(gids, minlength=len(cells)) / duration,
            cv=intervals.std() / intervals.mean(),
        )
        traces = {key: values for own in parts for key, values in own.voltages.items()}
        self.voltages = pd.DataFrame({key[-1]: traces[key] for key in sorted(traces)})
        self.voltages.index = pd.Index((dt * np.arange(len(self.voltages))).round(9), name="time")

    def plot(self) -> Any:
        """A matplotlib figure: the raster, the populations' rates, and the recorded voltages."""
        from virtualneuron.view.networks import activity

        return activity(self.spikes, self.rates, self.voltages, self.duration, managed=True)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and the figure. Under mpiexec only the first rank does."""
        from virtualneuron.view.figures import rendered
        from virtualneuron.view.networks import activity

        if not is_first_process():
            return
        target = users_path(folder)
        for name, table in zip(FILES, (self.spikes, self.rates, self.voltages), strict=False):
            if len(table.columns):
                write_whole(target / name, csv_text(table))
        figure = activity(self.spikes, self.rates, self.voltages, self.duration, managed=False)
        write_whole(target / FILES[-1], rendered(figure, "png", dpi=130))

    def __repr__(self) -> str:
        means = self.rates.groupby("population", sort=False)[["rate", "cv"]].mean()
        lines = (
            f"{name}: {rate:.1f} Hz" + f", CV {cv:.2f}" * bool(cv >= 0)
            for name, rate, cv in means.itertuples()
        )
        return "\n".join([f"{len(self.spikes):,} spikes in {self.duration:g} ms", *lines])
