import json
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


def test_libsonata_reads_the_export_and_its_synapses_lie_on_the_same_places(tmp_path):
    libsonata, morphio = pytest.importorskip("libsonata"), pytest.importorskip("morphio")
    network = load_network(small_network(tmp_path))
    config = libsonata.CircuitConfig.from_file(network.export(tmp_path, "sonata", duration=500))
    firsts, places = {"pyramidal": 0, "granule": 3}, []
    for name in config.edge_populations - {"_poisson__granule"}:
        edges = config.edge_population(name)
        nodes, folder = (
            config.node_population(edges.target),
            config.node_population_properties(edges.target).morphologies_dir,
        )
        for node in range(nodes.size):
            chosen = edges.afferent_edges(node)
            shape = morphio.Morphology(f"{folder}/{nodes.get_attribute('morphology', node)}.swc")
            sections = sorted(shape.sections, key=lambda section: int(section.type))
            soma = np.array([nodes.get_attribute(axis, node) for axis in "xyz"])
            columns = (
                [
                    edges.get_attribute(key, chosen)
                    for key in ("afferent_section_id", "afferent_section_pos", "syn_weight")
                ]
                if chosen
                else [[]] * 3
            )
            for source, number, position, weight in zip(
                edges.source_nodes(chosen), *columns, strict=True
            ):
                points = sections[number - 1].points if number else np.zeros((2, 3))
                arcs = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
                place = soma + [np.interp(position * arcs[-1], arcs, column) for column in points.T]
                places.append(
                    [firsts[edges.source] + source, firsts[edges.target] + node, weight, *place]
                )
    ours = network.synapses[["source", "target", "weight", "x", "y", "z"]].to_numpy()
    assert len(places) == len(ours)
    assert np.abs(ours[:, None] - np.array(places)).max(axis=2).min(axis=1).max() < 0.01
    simulation = libsonata.SimulationConfig.from_file(tmp_path / "simulation_config.json")
    assert simulation.input("_current0").amp_start == 0.2
    assert len(libsonata.SpikeReader(str(tmp_path / "input_spikes.h5"))["_poisson"].get()) > 20


def test_sonata_names_an_output_folder_of_its_own_since_bmtk_empties_it(tmp_path):
    load_network(small_network(tmp_path)).export(tmp_path / "out", "sonata", duration=10)
    simulation = json.loads((tmp_path / "out" / "simulation_config.json").read_text())
    assert simulation["output"]["output_dir"] == "output"
