import sys

import numpy as np
import pytest
from support import run_python, small_network

from virtualneuron import load_network


def assert_same_spikes(theirs, activity):
    """`theirs` are pairs of gid and ms."""
    assert activity.spikes.gid.nunique() >= 4
    for gid in activity.rates.index:
        ours = activity.spikes.time[activity.spikes.gid == gid].tolist()
        assert sorted(time for own, time in theirs if own == gid) == pytest.approx(ours, abs=0.5), (
            gid
        )


THROUGH_JNEUROML = """
import json
from pyneuroml import pynml
assert pynml.validate_neuroml2("circuit.net.nml")
assert pynml.run_lems_with_jneuroml_neuron("LEMS_circuit.xml", nogui=True)
print(json.dumps([[list(map(float, line.split())) for line in open(f"circuit.{end}")]
                  for end in ("spikes", "v.dat")]))
"""


def through_jneuroml(network, folder, **times):
    lems = network.export(folder, "neuroml", **times)
    spikes, volts = run_python(THROUGH_JNEUROML, cwd=lems.parent, NEURON_HOME=sys.prefix)
    return [(gid, 1000 * time) for gid, time in spikes], 1000 * np.array(volts)[:, 1:]


def test_jneuroml_runs_the_export_to_the_same_spikes(tmp_path, compiler, needs):
    """Later spikes drift apart, for the reasons that test_neuroml_networks.py shows."""
    needs("java")
    network, times = load_network(small_network(tmp_path)), {"duration": 120, "dt": 0.01}
    theirs, ours = (
        through_jneuroml(network, tmp_path / "out", **times)[0],
        network.run(**times).spikes,
    )
    for gid in range(5):
        one, other = sorted(time for own, time in theirs if own == gid), ours.time[ours.gid == gid]
        assert len(one) == len(other) > 0
        assert one[0] == pytest.approx(other.iloc[0], abs=0.5)


def test_jneuroml_gives_passive_targets_the_same_voltages(tmp_path, compiler, needs):
    """Without a threshold to amplify small errors, this shows every weight, place and delay."""
    needs("java")
    path = small_network(tmp_path)
    text = path.read_text().replace(
        '-100 }\nbiophysics = "thin.toml"', '-100 }\nbiophysics = "passive"'
    )
    path.write_text(text.replace("weight_cv = 0.3", "weight_cv = 0.3\nnmda_ratio = 1"))
    network, times = load_network(path), {"duration": 50, "dt": 0.005}
    theirs, ours = (
        through_jneuroml(network, tmp_path / "out", **times)[1],
        network.run(**times).voltages,
    )
    assert (ours.max() > -55).all()
    assert theirs[:10_000] == pytest.approx(ours.to_numpy()[:10_000], abs=0.5)


def test_netpyne_builds_and_runs_the_export(tmp_path, compiler):
    pytest.importorskip("netpyne")
    code = """
import json, pathlib, subprocess, sys
compiler = pathlib.Path(sys.executable).with_name("nrnivmodl")
subprocess.run([compiler, "mod"], check=True, capture_output=True)
from netpyne import sim, specs
given = json.load(open("netpyne.json"))
sim.createSimulate(specs.NetParams(given["net"]["params"]), specs.SimConfig(given["simConfig"]))
conns = [conn for cell in sim.net.cells for conn in cell.conns]
print(json.dumps([len(conns), list(zip(sim.allSimData["spkid"], sim.allSimData["spkt"]))]))
"""
    network = load_network(small_network(tmp_path, more=""))
    count, spikes = run_python(
        code, cwd=network.export(tmp_path / "plain", "netpyne", duration=120).parent
    )
    assert count == len(network.synapses)
    assert_same_spikes(spikes, network.run(120))
    driven = load_network(small_network(tmp_path)).export(
        tmp_path / "driven", "netpyne", duration=20
    )
    assert run_python(code, cwd=driven.parent)[0] == count + 4
