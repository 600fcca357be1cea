"""The mechanisms that come with the package, as data from which their NeuroML twins are made."""

from typing import Literal, NamedTuple


class Rate(NamedTuple):
    """With x = (v − midpoint) / scale: rate · eˣ, rate / (1 + e⁻ˣ), or rate · x / (1 − e⁻ˣ)."""

    form: Literal["Exp", "Sigmoid", "ExpLinear", "Calcium"]
    rate: float  # per ms, and for Calcium per mM too
    midpoint: float = 0
    scale: float = 1e12  # so that a bare rate is constant


class Gate(NamedTuple):
    name: str
    power: int
    opening: Rate
    closing: Rate
    steady: Rate | None = None  # if it is not that of the two rates


class Channel(NamedTuple):
    ion: str
    gates: tuple[Gate, ...] = ()
    q10: float = 2.3
    measured_at: float = 23  # °C
    density: str = "gbar"  # the mechanism's parameter, and its default in S/cm²
    default_density: float = 0


def _linear(slope: float, midpoint: float, scale: float) -> Rate:
    return Rate("ExpLinear", round(slope * abs(scale), 9), midpoint, scale)


# Per NEURON mechanism, the channels in it, by their NeuroML ids.
CHANNELS = {
    "vn_na": {
        "vn_na": Channel(
            "na",
            (
                Gate("m", 3, _linear(0.182, -30, 9), _linear(0.124, -30, -9)),
                Gate(
                    "h",
                    1,
                    _linear(0.024, -45, 5),
                    _linear(0.0091, -70, -5),
                    Rate("Sigmoid", 1, -60, -6.2),
                ),
            ),
        )
    },
    "vn_kv": {"vn_kv": Channel("k", (Gate("n", 1, _linear(0.02, 25, 9), _linear(0.002, 25, -9)),))},
    "vn_km": {
        "vn_km": Channel("k", (Gate("n", 1, _linear(0.001, -30, 9), _linear(0.001, -30, -9)),))
    },
    "vn_kca": {"vn_kca": Channel("k", (Gate("n", 1, Rate("Calcium", 0.01), Rate("Exp", 0.02)),))},
    "vn_ca": {
        "vn_ca": Channel(
            "ca",
            (
                Gate("m", 2, _linear(0.055, -27, 3.8), Rate("Exp", 0.94, -75, -17)),
                Gate("h", 1, Rate("Exp", 0.000457, -13, -50), Rate("Sigmoid", 0.0065, -15, 28)),
            ),
        )
    },
    "hh": {
        "hh_na": Channel(
            "na",
            (
                Gate("m", 3, _linear(0.1, -40, 10), Rate("Exp", 4, -65, -18)),
                Gate("h", 1, Rate("Exp", 0.07, -65, -20), Rate("Sigmoid", 1, -35, 10)),
            ),
            *(3, 6.3, "gnabar", 0.12),
        ),
        "hh_k": Channel(
            "k",
            (Gate("n", 4, _linear(0.01, -55, 10), Rate("Exp", 0.125, -65, -80)),),
            *(3, 6.3, "gkbar", 0.036),
        ),
        "hh_leak": Channel("non_specific", density="gl", default_density=0.0003),
    },
}
CALCIUM_POOL = "vn_calcium"
# Every parameter that a description may set, with its default.
PARAMETERS: dict[str, dict[str, float]] = {
    name: {channel.density: channel.default_density for channel in channels.values()}
    for name, channels in CHANNELS.items()
}
PARAMETERS["hh"]["el"] = -54.3
PARAMETERS["vn_ca"]["e"] = 140
PARAMETERS[CALCIUM_POOL] = {"depth": 0.1, "decay": 200, "rest": 1e-4}
DEFAULT_REVERSALS = {"na": 50.0, "k": -77.0}  # NEURON's


class Synapse(NamedTuple):
    mechanism: str
    rise: float  # ms
    decay: float
    reversal: float  # mV
    magnesium: float = 0  # mM


SYNAPSES = {
    "ampa": Synapse("vn_ampa", 0.2, 2, 0),
    "nmda": Synapse("vn_nmda", 2, 50, 0, magnesium=1),
    "gabaa": Synapse("vn_gabaa", 0.5, 8, -75),
}
