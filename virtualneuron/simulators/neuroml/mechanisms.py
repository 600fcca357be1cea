"""The NeuroML twins of the package's channels, calcium pool and synapses."""

from typing import Any

import neuroml
import numpy as np

from virtualneuron.biophysics.kinetics import Channel, Gate, Rate, Synapse

_FARADAY = 96485.33212  # C/mol
_CALCIUM_RATE = "vn_rate_by_calcium"


def quantity(value: float, unit: str) -> str:
    """NeuroML's pattern for a quantity has no place for a "+" in an exponent."""
    return f"{decimal(value)} {unit}"


def decimal(value: float) -> str:
    return np.format_float_positional(float(value), precision=12, fractional=False, trim="-")


def add_channel(document: Any, name: str, channel: Channel, temperature: float) -> None:
    """With its kinetics fixed at `temperature`, as a NeuroML cell has none of its own."""
    if not channel.gates:
        document.ion_channel.append(
            neuroml.IonChannel(id=name, type="ionChannelPassive", conductance="10pS")
        )
        return
    speed = channel.q10 ** ((temperature - channel.measured_at) / 10)
    twin = neuroml.IonChannel(id=name, type="ionChannelHH", species=channel.ion, conductance="10pS")
    for gate in channel.gates:
        twin.gates.append(_gate(gate, speed))
        if gate.opening.form == "Calcium" and not document.ComponentType:
            document.ComponentType.append(_calcium_rate(gate.opening))
    document.ion_channel.append(twin)


def _gate(gate: Gate, speed: float) -> Any:
    steady = gate.steady and neuroml.HHVariable(
        type=f"HH{gate.steady.form}Variable", rate=gate.steady.rate, **_curve(gate.steady)
    )
    return neuroml.GateHHUndetermined(
        id=gate.name,
        instances=gate.power,
        type="gateHHratesInf" if steady else "gateHHrates",
        q10_settings=neuroml.Q10Settings(type="q10Fixed", fixed_q10=decimal(speed)),
        forward_rate=_rate(gate.opening),
        reverse_rate=_rate(gate.closing),
        steady_state=steady,
    )


def _rate(rate: Rate) -> Any:
    if rate.form == "Calcium":
        return neuroml.HHRate(type=_CALCIUM_RATE)
    return neuroml.HHRate(
        type=f"HH{rate.form}Rate", rate=quantity(rate.rate, "per_ms"), **_curve(rate)
    )


def _curve(rate: Rate) -> dict[str, str]:
    return {"midpoint": quantity(rate.midpoint, "mV"), "scale": quantity(rate.scale, "mV")}


def _calcium_rate(rate: Rate) -> Any:
    constants = [
        neuroml.Constant(name="RATE", dimension="per_time", value=quantity(rate.rate, "per_ms")),
        neuroml.Constant(name="UNIT", dimension="concentration", value="1 mM"),
    ]
    formula = neuroml.DerivedVariable(
        name="r", exposure="r", dimension="per_time", value="RATE * caConc / UNIT"
    )
    return neuroml.ComponentType(
        name=_CALCIUM_RATE,
        extends="baseVoltageConcDepRate",
        Constant=constants,
        Dynamics=[neuroml.Dynamics(DerivedVariable=[formula])],
    )


def add_calcium_pool(document: Any, name: str, depth: float, decay: float, rest: float) -> None:
    pool = neuroml.FixedFactorConcentrationModel(
        id=name,
        ion="ca",
        resting_conc=quantity(rest, "mM"),
        decay_constant=quantity(decay, "ms"),
        rho=quantity(1 / (2 * _FARADAY * depth * 1e-6), "mol_per_m_per_A_per_s"),
    )
    document.fixed_factor_concentration_models.append(pool)


def synapse_id(synapse: Synapse) -> str:
    return f"{synapse.mechanism.removeprefix('vn_')}_syn"


def add_synapse(document: Any, synapse: Synapse) -> None:
    """Its peak is 1 µS, so that a connection's weight is in µS, as in NEURON."""
    common = {
        "id": synapse_id(synapse),
        "gbase": "1 uS",
        "erev": quantity(synapse.reversal, "mV"),
        "tau_rise": quantity(synapse.rise, "ms"),
        "tau_decay": quantity(synapse.decay, "ms"),
    }
    if not synapse.magnesium:
        document.exp_two_synapses.append(neuroml.ExpTwoSynapse(**common))
        return
    block = neuroml.BlockMechanism(
        type="voltageConcDepBlockMechanism",
        species="mg",
        block_concentration=quantity(synapse.magnesium, "mM"),
        scaling_conc="3.57 mM",
        scaling_volt=quantity(1 / 0.062, "mV"),
    )
    document.blocking_plastic_synapses.append(
        neuroml.BlockingPlasticSynapse(**common, block_mechanism=block)
    )
