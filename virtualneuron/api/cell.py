"""The cell that users hold."""

import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from virtualneuron.api.origin import Origin
from virtualneuron.biophysics import Biophysics, as_biophysics
from virtualneuron.errors import VirtualNeuronWarning, positive_number
from virtualneuron.morphology import Morphology, Soma
from virtualneuron.version import VERSION

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from virtualneuron.simulators.neuron import NeuronCell


@dataclass(frozen=True)
class Cell:
    """A grown or traced neuron, as plain data. Two cells are equal if their morphologies are.

    `origin` is None for a traced cell. `warnings` holds what was noticed as its file was read.
    """

    morphology: Morphology
    name: str = field(default="cell", compare=False)
    origin: Origin | None = field(default=None, compare=False)
    warnings: tuple[VirtualNeuronWarning, ...] = field(default=(), compare=False, repr=False)

    def measure(self, *, neurites: str = "all", convention: str = "neuron") -> "pd.Series[Any]":
        """This cell's row of `virtualneuron.measure`."""
        from virtualneuron.api.measuring import measure

        return measure(self, neurites=neurites, convention=convention).iloc[0]

    def plot(
        self, ax: "Axes | None" = None, *, plane: str = "xy", scale_bar: bool = True
    ) -> "Axes":
        """Draw with true diameters, into `ax` or a new figure, and return the axes."""
        from virtualneuron.view.projection import draw

        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=(6, 6), layout="constrained")
        draw(self.morphology, ax, plane, scale_bar)
        return ax

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write in the format that the suffix names, replacing any file at `path`."""
        from virtualneuron.api.saving import save

        save(self, Path(path), options)

    def to_neuron(self, biophysics: Biophysics | str = "passive") -> "NeuronCell":
        """Live sections. Keep the result: NEURON deletes them when Python drops it."""
        from virtualneuron.simulators.neuron import NeuronCell

        return NeuronCell(self.morphology, as_biophysics(biophysics), self.name)

    def to_neuroml(self, biophysics: Biophysics | str = "passive") -> Any:
        """A libNeuroML `NeuroMLDocument` that holds the cell and its channels."""
        from virtualneuron.simulators.neuroml import to_document

        return to_document(self.morphology, as_biophysics(biophysics), self.name, self._about())

    def with_soma(self, diameter: float) -> Self:
        """With a spherical soma of `diameter` µm, at the old one's centre or the first root."""
        soma = Soma.sphere(self.morphology.center, positive_number("diameter", diameter))
        return replace(self, morphology=self.morphology.replace(soma=soma))

    def _about(self) -> dict[str, Any]:
        """What a file records about the cell."""
        return {"name": self.name} | (asdict(self.origin) if self.origin else {"version": VERSION})
