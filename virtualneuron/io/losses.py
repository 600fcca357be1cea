"""Warnings for what a format cannot hold."""

from virtualneuron.errors import counted, warn
from virtualneuron.morphology import Mark, Morphology, Soma


def cut_tips(morphology: Morphology, target: str) -> None:
    if count := int((morphology.marks & Mark.CUT != 0).sum()):
        warn("not-held", f"{target} cannot mark tips as cut ({counted(count, 'tip')}); ASC can.")


def soma_shape(soma: Soma | None, target: str, advice: str = "") -> None:
    if soma is not None and soma.shape != "sphere":
        warn(
            "not-held",
            f"The soma's traced shape does not fit {target}; its area is kept. {advice}".strip(),
        )
