"""Learning a model from cells."""

import warnings

import numpy as np

from virtualneuron.api.loading import Cells, group_name, load_cells
from virtualneuron.errors import ModelError, VirtualNeuronWarning, choose, counted, warn
from virtualneuron.growth.algorithms import ALGORITHMS, DEFAULT_ALGORITHM, Progress, fit_parameters
from virtualneuron.growth.fit_input import upright_cells
from virtualneuron.growth.model import Model
from virtualneuron.growth.real_cells import RealCells
from virtualneuron.growth.stems import NEURITE_TYPES
from virtualneuron.morphology import Morphology
from virtualneuron.version import VERSION

_TRIAL_CELLS, _WORST_RATIO = 45, 1.25


def fit(
    cells: Cells,
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    name: str | None = None,
    align: bool = True,
    progress: Progress | None = None,
) -> Model:
    """Learn a model of the class that some reconstructions belong to.

    Parameters
    ----------
    cells : Cell, path, or a list of them
        The reconstructions, in µm. They may lack diameters, a soma or neurite types.
    algorithm : str
        "hybrid", or one of the published algorithms.
    name : str, optional
        The model's name. The default is that of the cells' folder.
    align : bool
        Whether to align each cell to its principal axes first. Otherwise the cells keep the
        orientation that they share.
    progress : callable, optional
        Called now and then with the steps that are done and their total.

    Returns
    -------
    Model

    Examples
    --------
    >>> from virtualneuron import fit, grow_cells
    >>> fit(grow_cells("granule", 5, seed=1), name="mine").algorithm
    'hybrid'
    """
    choose("algorithm", algorithm, ALGORITHMS)
    loaded = load_cells(cells)
    morphologies = [cell.morphology for cell in loaded if cell.morphology.lengths.any()]
    parameters, notes = fit_parameters(algorithm, morphologies, align, progress)
    if bare := [cell.name for cell in loaded if not cell.morphology.lengths.any()]:
        warn("not-fitted", f"Left out of the fit for lack of cable: {', '.join(bare)}.")
    if len(morphologies) == 1 and algorithm.lower() == "hybrid":
        warn("one-cell", "One cell gives no spread, so all grown cells will have its size.")
    if "real" in type(parameters).model_fields and len(morphologies) > 1:
        with warnings.catch_warnings(action="ignore", category=VirtualNeuronWarning):
            parameters = parameters.replace(real=RealCells.of(upright_cells(morphologies)))
    summary = f"Fitted to {counted(len(morphologies), 'cell')} by virtualneuron {VERSION}."
    model = Model(
        name or group_name(cells), algorithm.lower(), parameters, "\n".join([summary, *notes])
    )
    _warn_of_wrong_size(model, morphologies)
    return model


def _warn_of_wrong_size(model: Model, real: list[Morphology]) -> None:
    try:
        grown = [model.grow(0, index).morphology for index in range(_TRIAL_CELLS)]
    except ModelError as error:
        warn("poor-fit", f"The fitted model does not always grow: {error}")
        return
    for name, code in NEURITE_TYPES.items():
        if getattr(model.parameters, name) is None:
            continue
        ours, theirs = (
            np.array([cell.lengths[cell.types == code].sum() for cell in cells])
            for cells in (grown, real)
        )
        wanted, doubt = theirs.mean(), 2 * ours.std() / np.sqrt(len(ours))
        if (
            wanted
            and not wanted / _WORST_RATIO - doubt < ours.mean() < wanted * _WORST_RATIO + doubt
        ):
            warn(
                "poor-fit",
                f"The model grows {ours.mean() / wanted:.2f} times the real length of {name} "
                f"cable. An algorithm other than {model.algorithm} may suit these cells better.",
            )
