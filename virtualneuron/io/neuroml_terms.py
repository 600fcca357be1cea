"""The ontology ids by which NeuroML says what a group of segments is."""

from virtualneuron.morphology import NeuriteType

SECTION_TERM = "sao864921383"  # an unbranched cable
REGION_TERMS = {
    "soma_group": "GO:0043025",
    "dendrite_group": "GO:0030425",
    "axon_group": "GO:0030424",
}
TYPE_OF_TERM: dict[str, int] = {
    REGION_TERMS["soma_group"]: NeuriteType.SOMA,
    REGION_TERMS["axon_group"]: NeuriteType.AXON,
    REGION_TERMS["dendrite_group"]: NeuriteType.BASAL,
    "GO:0097441": NeuriteType.BASAL,
    "GO:0097440": NeuriteType.APICAL,
}
