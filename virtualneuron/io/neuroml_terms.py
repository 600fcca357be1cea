"""The group names and ontology ids by which NeuroML says what a segment is."""

from virtualneuron.morphology import type_name

SECTION_TERM = "sao864921383"  # an unbranched cable
REGION_TERMS = {
    "soma_group": "GO:0043025",
    "dendrite_group": "GO:0030425",
    "axon_group": "GO:0030424",
}


def type_group(code: int) -> str:
    """The group that keeps an SWC type which the three usual regions would lose."""
    return f"{type_name(code).replace('-', 'minus_')}_group"
