import math

import pytest
from references import arbor_totals
from support import kinds

from virtualneuron import VirtualNeuronError


def point(tag, values):
    return (
        f'<{tag} x="{values[0]}" y="{values[1]}" z="0" diameter="{values[2]}"/>' if values else ""
    )


def segment(number, parent, proximal, distal, along=None, name=""):
    fraction = "" if along is None else f' fractionAlong="{along}"'
    link = "" if parent is None else f'<parent segment="{parent}"{fraction}/>'
    ends = point("proximal", proximal) + point("distal", distal)
    return f'<segment id="{number}" name="{name}">{link}{ends}</segment>'


def group(name, members=(), includes=(), term=None):
    inner = [f'<member segment="{m}"/>' for m in members]
    inner += [f'<include segmentGroup="{g}"/>' for g in includes]
    ontology = f' neuroLexId="{term}"' if term else ""
    return f'<segmentGroup id="{name}"{ontology}>{"".join(inner)}</segmentGroup>'


def document(*parts):
    lines = [
        '<neuroml xmlns="http://www.neuroml.org/schema/neuroml2"><cell id="c"><morphology id="m">'
    ]
    return "\n".join([*lines, *parts, "</morphology></cell></neuroml>"])


SPHERE = segment(0, None, (0, 0, 10), (0, 0, 10))
STEM = segment(1, 0, (0, 5, 4), (0, 25, 2))


def test_a_spherical_root_is_the_soma(read):
    cell = read(document(SPHERE, STEM), "cell.nml")
    assert cell.morphology.soma.area == pytest.approx(100 * math.pi)
    assert cell.morphology.points[:, 1].tolist() == [5, 25]


@pytest.mark.parametrize(("along", "y", "diameter"), [(0, 5, 4), (0.25, 10, 3.5), (1, 25, 2)])
def test_a_missing_proximal_point_lies_at_any_fraction_along_the_parent(along, y, diameter, read):
    stem_alone = read(document(SPHERE, STEM), "cell.nml").measure().total_area
    cell = read(document(segment(2, 1, None, (8, y, diameter), along), STEM, SPHERE), "cell.nml")
    row = cell.measure()
    assert (row.total_length, row.n_bifurcations) == (28, along < 1)
    assert row.total_area == pytest.approx(stem_alone + 8 * math.pi * diameter)


def test_children_along_one_segment_are_in_order(read):
    twigs = [
        segment(i, 1, None, (9, 0, 1), along) for i, along in ((2, 0.75), (3, 0.25), (4, 0.75))
    ]
    shape = read(document(SPHERE, STEM, *twigs), "cell.nml").morphology
    assert shape.points[shape.n_children > 1, 1].tolist() == [10, 20]
    assert sorted(shape.n_children[shape.n_children > 1]) == [2, 3]


def test_own_proximal_points_give_arbors_length_and_area(read, tmp_path):
    text = document(
        segment(0, None, (0, -5, 8), (0, 5, 8)),
        STEM,
        segment(2, 1, (0, 25, 0.5), (0, 45, 0.5)),
        segment(3, 1, (3, 25, 1), (13, 25, 1)),
        segment(4, 3, None, (23, 25, 2)),
        group("soma_group", [0]),
    )
    cell = read(text, "cell.nml")
    (theirs,) = arbor_totals(("neuroml", tmp_path / "cell.nml"))
    row = cell.measure()
    assert [row.total_length, row.total_area, cell.morphology.soma.area] == pytest.approx(theirs)
    assert kinds(cell) == ["moved-pieces"]


def test_types_come_from_the_ontology_id_and_then_the_name(read):
    stems = [
        segment(i, 0, (i, 5, 1), (i, 9, 1), name="axon_a" if i == 5 else "") for i in range(1, 7)
    ]
    groups = [
        group("dendrites_really", [1], term="GO:0030424"),
        group("cable", [3], ["outer"]),
        group("outer", [], ["cable"]),
        group("region", [2, 3], term="GO:0030425"),
        group("apical_dends", [], ["outer"]),
        group("basal_dends", [4]),
        group("soma_and_axon", [6]),
        group("all_but_not_axon", [6]),
    ]
    shape = read(document(SPHERE, *stems, *groups), "cell.nml").morphology
    assert shape.types[shape.parents < 0].tolist() == [2, 3, 4, 3, 2, 0]


def test_further_cells_are_named(read):
    other = f'<morphology id="other">{SPHERE}</morphology></neuroml>'
    cell = read(document(SPHERE, STEM).replace("</neuroml>", other), "cell.nml")
    assert kinds(cell) == ["several-cells"]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (segment(2, 7, None, (1, 1, 1)), "missing parent"),
        (segment(1, 0, None, (1, 1, 1)), "duplicate segment id"),
        (segment(2, 2, None, (1, 1, 1)), "cycle"),
        (segment(2, 1, None, None), "no <distal>"),
        (segment(2, 1, None, (1, 1, 1), along=2), "fractionAlong is 2"),
        (segment(2, 1, None, ("NaN", 1, 1)), "not a usable position"),
        (segment(2, 1, None, ("1,5", 1, 1)), "not a number"),
    ],
)
def test_an_invalid_file_gets_line_and_cause(bad, cause, read):
    with pytest.raises(VirtualNeuronError, match=f"cell.nml, line 4: .*{cause}"):
        read(document(SPHERE, STEM, bad), "cell.nml")
