"""Neurite types from the names that modellers give to sections and groups."""

import re

from virtualneuron.morphology import NeuriteType, type_name

_CUSTOM = re.compile(r"type_(minus_)?(\d{1,9})(?!\d)")
_PATTERNS = {
    NeuriteType.SOMA: re.compile(r"soma|cell_?body"),
    NeuriteType.AXON: re.compile(r"axon|myelin|hillock|(?<![a-z])(ais|iseg|hill|node)(?![a-z])"),
    NeuriteType.APICAL: re.compile(r"apic|tuft|oblique"),
    NeuriteType.BASAL: re.compile(r"dend|basal"),
    NeuriteType.UNDEFINED: re.compile(r"undefined"),
}
_NEGATION = re.compile(r"(?<![a-z])(no|non|not|minus|except|without)(?![a-z])|non-?(som|ax|dend)")


def type_from_name(name: str) -> int | None:
    """None if the name shows no type, or several, as "soma_and_dendrites" does."""
    name = name.lower()
    if custom := _CUSTOM.search(name):
        return -int(custom[2]) if custom[1] else int(custom[2])
    found = [code for code, pattern in _PATTERNS.items() if pattern.search(name)]
    if found == [NeuriteType.APICAL, NeuriteType.BASAL] and "basal" not in name:
        return NeuriteType.APICAL
    return found[0] if len(found) == 1 and not _NEGATION.search(name) else None


def type_word(code: int) -> str:
    """A word of letters, digits and underscores from which `type_from_name` gets `code` back."""
    return type_name(code).replace("-", "minus_")
