"""Parsed hoc, and live sections, against NEURON running the same file."""

import pytest
from sample_texts import TRACED
from support import SMALL_SWC, kinds, run_python

from virtualneuron import Cell, VirtualNeuronError, grow_cell

STYLISED = """
n = 3
create soma, dend[n], apic, twig
soma { L = diam = 20 insert hh }
for i = 0, n - 1 {
    connect dend[i](0), soma(i % 2)
    dend[i] { nseg = 5  L = 100 + 50 * i^2  diam = sqrt(4) / (i + 1) }
}
connect apic(1), soma(1)
apic.L = 300
apic { nseg = 1001  diam(0:1) = 1:3 }
connect twig(0), apic(0.1)
twig { L = 40  diam = 1 }
if (n > 2) { print "many", L }
"""
CELL_BUILDER = """
begintemplate Pyramid
public soma, part, apical
objref apical
create soma, part[2]
proc init() { topol() subsets() geom() }
proc topol() { local i
  connect part(0), soma(1)
  for i = 1, 1 connect part[i](0), part[i-1](1)
  soma {pt3dclear() pt3dadd(0, 0, 0, 1) pt3dadd(15, 0, 0, 1)}
  part {pt3dclear() pt3dadd(15, 0, 0, 1) pt3dadd(30, 0, 0, 1)}
  part[1] {pt3dclear() pt3dadd(30, 0, 0, 1) pt3dadd(30, 9, 0, 1)}
}
proc subsets() { local i
  apical = new SectionList()
  for i=0, 1 part[i] apical.append()
}
proc geom() {
  forsec apical { L = 120 diam = 3 }
  forsec "soma" { diam = 12 }
}
proc position() { local i
  soma for i = 0, n3d()-1 { pt3dchange(i, $1 + x3d(i), y3d(i), z3d(i), diam3d(i)) }
}
endtemplate Pyramid
objref cell
cell = new Pyramid()
"""
IN_NEURON = """
import json, sys, warnings
from neuron import h
from virtualneuron import Cell
h("proc swc_format() {}")
h.load_file(sys.argv[1])
sections = list(h.allsec())
is_soma = lambda section: "soma" in section.name()
cable = [section for section in sections if not is_soma(section)]
area = lambda group: sum(segment.area() for section in group for segment in section)
cell = Cell.from_neuron(sections)
row = cell.measure()
print(json.dumps([
    [sum(section.L for section in cable), area(cable), area(filter(is_soma, sections))],
    [row.total_length, row.total_area, cell.morphology.soma.area if cell.morphology.soma else 0],
    row.mean_tip_path,
]))
"""


def check_against_neuron(cell, path):
    theirs, from_live, mean_tip_path = run_python(IN_NEURON, path)
    row, soma = cell.measure(), cell.morphology.soma
    assert [row.total_length, row.total_area, soma.area if soma else 0] == pytest.approx(
        theirs, rel=1e-4
    )
    assert from_live == pytest.approx(theirs, rel=1e-4)
    assert row.mean_tip_path == pytest.approx(mean_tip_path, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "mean_tip_path", "types"),
    [
        (TRACED, (15 + 35 + 50) / 3, {2, 3}),
        (STYLISED, (100 + 150 + 300 + 300 + 310) / 5, {0, 3, 4}),
        (CELL_BUILDER, 240, {4}),
    ],
    ids=["traced", "stylised", "CellBuilder"],
)
def test_parsed_geometry_is_neurons(text, mean_tip_path, types, read, tmp_path):
    cell = read(text, "cell.hoc")
    check_against_neuron(cell, tmp_path / "cell.hoc")
    assert cell.measure().mean_tip_path == pytest.approx(mean_tip_path)
    assert set(cell.morphology.types) == types


@pytest.mark.parametrize(
    "name", ["real_misc/n120.hoc", "real_misc/n503.hoc", "xyz2swc/neuron_NEURON_HOC.hoc"]
)
def test_real_files_give_neurons_geometry(name, data, read):
    path = data / "formats" / name
    check_against_neuron(read(path.read_bytes(), "cell.hoc"), path)


@pytest.mark.parametrize(
    "statement",
    [
        "if (n > 2) { soma.L = 5 }",
        "while (n < 5) { n += 1  create more }",
        'execute("create more")',
        "soma.L = fscan()",
        "soma.diam = unknown",
        "if (n) { n = 5 }  \\\n ; twig.L = 1\nsoma.L = n",
        "for i = 0, 1e15 { n = i }",
        "proc loop() { loop() }  \nloop()",
        "soma for (x) diam(x) = 3",
        "twig diam(0.2:0.6) = 1:2",
        "for i = 0, 5 dend[i].L = 1",
    ],
)
def test_what_needs_an_interpreter_says_so(statement, read):
    with pytest.raises(
        VirtualNeuronError, match=r"line 1[5-7]: .*real hoc interpreter.*from_neuron"
    ):
        read(STYLISED + statement + "\n", "cell.hoc")


def test_nothing_in_the_file_is_run(read, tmp_path):
    witness = tmp_path / "witness"
    cell = read(STYLISED + f'system("touch {witness}")\nxopen("more.hoc")\nquit()\n', "cell.hoc")
    assert (witness.exists(), kinds(cell)) == (False, ["not-read"])


def test_a_cut_off_file_is_refused(read):
    with pytest.raises(VirtualNeuronError, match=r"line 6: .*cut off"):
        read(TRACED[: TRACED.index("16, 0")], "cell.hoc")


def test_a_cell_comes_back_from_live_sections(read):
    small = read(SMALL_SWC)
    assert Cell.from_neuron(small.to_neuron().all) == small
    grown = grow_cell("motoneuron", seed=0)
    back = Cell.from_neuron(grown.to_neuron().all)
    # NEURON keeps points in single precision, which shows in a mean that is near zero.
    assert back.measure().tolist() == pytest.approx(grown.measure().tolist(), rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("given", [[], "soma", 3])
def test_from_neuron_needs_sections(given):
    with pytest.raises(VirtualNeuronError, match="sections"):
        Cell.from_neuron(given)
