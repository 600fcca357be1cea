"""The 3D files, read back by other programs."""

import math
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation
from support import make_cell, random_cells

from virtualneuron import VirtualNeuronError

# A soma of radius 5, and a cylinder of radius 2 that goes up and to the right.
CELL = make_cell([[0, 20, 0], [0, 120, 0], [100, 120, 0]], 4, [-1, 0, 1])
BOUNDS = np.array([[-5, -5, -5], [101, 122, 5]])


@pytest.mark.parametrize("suffix", ["glb", "gltf", "obj"])
def test_trimesh_finds_closed_surfaces_of_the_right_size(suffix, tmp_path):
    trimesh = pytest.importorskip("trimesh")
    make_cell([[0, 20, 0], [0, 520, 0]], 4, [-1, 0]).save(tmp_path / f"cell.{suffix}")
    mesh = trimesh.load(tmp_path / f"cell.{suffix}", force="mesh")
    octagon = 2 * math.sqrt(2) * 2**2
    assert (mesh.is_watertight, mesh.is_winding_consistent) == (True, True)
    assert mesh.volume == pytest.approx(500 * octagon + 4 / 3 * math.pi * 5**3, rel=0.003)


def test_without_trimesh_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "trimesh", None)
    with pytest.raises(VirtualNeuronError, match="pip install trimesh"):
        CELL.save(tmp_path / "cell.obj")


def test_ezdxf_reads_faces_in_layers(tmp_path):
    ezdxf = pytest.importorskip("ezdxf")
    CELL.save(tmp_path / "cell.dxf")
    faces = list(ezdxf.readfile(tmp_path / "cell.dxf").modelspace().query("3DFACE"))
    corners = np.array([corner.xyz for face in faces for corner in face.wcs_vertices()])
    assert {face.dxf.layer for face in faces} == {"soma", "basal"}
    assert np.array([corners.min(axis=0), corners.max(axis=0)]) == pytest.approx(BOUNDS, abs=0.5)


def test_vrml_holds_a_valid_face_set(tmp_path):
    CELL.save(tmp_path / "cell.wrl")
    text = (tmp_path / "cell.wrl").read_text()
    points, colors, faces = (
        np.array(b.replace(",", "").split(), float) for b in re.findall(r"\[([^]]*)]", text)
    )
    points, faces = points.reshape(-1, 3), faces.reshape(-1, 4)
    assert text.startswith("#VRML V2.0 utf8\n")
    assert (text.count("{"), colors.size) == (text.count("}"), points.size)
    assert (set(faces[:, 3]), set(faces[:, :3].ravel())) == ({-1}, set(range(len(points))))
    assert np.array([points.min(axis=0), points.max(axis=0)]) == pytest.approx(BOUNDS, abs=0.5)


def test_povray_renders_the_cell_unmirrored(tmp_path, needs):
    needs("povray")
    CELL.save(tmp_path / "cell.pov")
    subprocess.run(
        ["povray", "+Icell.pov", "+W100", "+H100", "-D"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    ink = plt.imread(tmp_path / "cell.png")[:, :, 0] < 0.8
    quarters = [[bool(part.any()) for part in np.hsplit(half, 2)] for half in np.vsplit(ink, 2)]
    assert quarters == [[True, True], [True, False]]


@given(random_cells())
def test_a_turtle_that_follows_the_string_draws_the_cell(tmp_path_factory, cell):
    cell.save(path := tmp_path_factory.getbasetemp() / "cell.turtle")
    place, turn, width, last = np.zeros(3), Rotation.identity(), 0, -1
    saved, rows = [], []
    for symbol, number in re.findall(r"([][]|@O|[/+!Ff])(?:\(([^)]*)\))?", path.read_text()):
        if symbol == "[":
            saved.append((place, turn, last))
        elif symbol == "]":
            place, turn, last = saved.pop()
        elif symbol in "/+":
            turn = turn * Rotation.from_euler(
                "y" if symbol == "/" else "z", float(number), degrees=True
            )
        elif symbol == "!":
            width = float(number)
        elif symbol in "Ff":
            place = place + turn.apply([0, float(number), 0])
            rows.append([*place, width, last if symbol == "F" else -1])
            last = len(rows) - 1
    shape = cell.morphology
    expected = np.column_stack([shape.points, shape.diameters, shape.parents])
    assert (np.reshape(rows, (-1, 5)), saved) == (pytest.approx(expected, abs=1e-3), [])
