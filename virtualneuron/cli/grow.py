"""`virtualneuron grow` and `virtualneuron presets`"""

from pathlib import Path
from typing import Annotated

import typer

from virtualneuron.cli.common import (
    BiophysicsOfFiles,
    Force,
    refuse_to_replace,
    tell,
    with_progress,
)
from virtualneuron.errors import FileError, counted, whole_number


def grow(
    model: Annotated[str, typer.Argument(help="A preset's name or a model file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the cells.")],
    n: Annotated[int, typer.Option("-n", help="How many cells.")] = 1,
    seed: Annotated[int | None, typer.Option(help="Default: drawn, and reported.")] = None,
    algorithm: Annotated[str | None, typer.Option(help="Which of a preset's models.")] = None,
    file_format: Annotated[str, typer.Option("--format", help="A suffix, such as nml.")] = "swc",
    biophysics: BiophysicsOfFiles = None,
    jobs: Annotated[int | None, typer.Option(help="Threads. Default: one per core.")] = None,
    force: Force = False,
) -> None:
    """Grow cells from a model, one file each."""
    from virtualneuron.api.growing import grow_lazily, grown_name, load_model, settled_seed
    from virtualneuron.api.saving import WRITERS, file_suffix

    if (named := output.suffix.lower()[1:]) in WRITERS and not output.is_dir():
        raise FileError(f"-o takes a folder. For its format, use --format {named}.", output)
    suffix = file_suffix(file_format)
    loaded = load_model(model, algorithm=algorithm)
    n, seed = whole_number("-n", n, 1), settled_seed(seed)
    refuse_to_replace((output / f"{grown_name(loaded, seed, i)}{suffix}" for i in range(n)), force)

    undergrown = overgrown = 0
    for cell in with_progress(grow_lazily(loaded, n, seed, jobs), n, "Growing"):
        cell.save(
            output / f"{cell.name}{suffix}", **({"biophysics": biophysics} if biophysics else {})
        )
        assert cell.origin is not None
        undergrown += cell.origin.n_undergrown
        overgrown += cell.origin.n_overgrown
    attempts = n + undergrown + overgrown
    tell(
        f"Wrote {counted(n, 'cell')} to {output} with seed {seed}. Rejected "
        f"{1 - n / attempts:.1%} of {counted(attempts, 'attempt')}: "
        f"{undergrown:,} undergrown, {overgrown:,} overgrown."
    )


def presets() -> None:
    """List the ready models."""
    from virtualneuron.presets import load_preset, preset_files

    width = max(map(len, preset_files()))
    for name, files in preset_files().items():
        for algorithm in files:
            summary = load_preset(name, algorithm).description.partition("\n")[0]
            print(f"{name:{width}}  {algorithm:10}  {summary}")
