import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import SMALL_SWC, make_cell

from virtualneuron import VirtualNeuronError, plot_gallery


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def inked_width(ax, y):
    """µm of ink along a horizontal line of the rendered picture."""
    ax.figure.set_dpi(200)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    (left, row), (right, _) = ax.transData.transform([[0, y], [1, y]])
    return (pixels[len(pixels) - round(row), :, 0] < 128).sum() / (right - left)


def test_diameters_are_drawn_to_scale():
    ax = make_cell([[0, 10, 0], [0, 110, 0]], [12, 2], [-1, 0], soma=20).plot()
    widths = [inked_width(ax, y) for y in (0, 30, 85)]
    assert widths == pytest.approx([20, 10, 4.5], abs=0.4)


def test_the_scale_bar_is_as_long_as_it_says():
    ax = make_cell([[0, 10, 0], [0, 900, 0]], 2, [-1, 0]).plot()
    (bar,) = ax.artists
    assert bar.txt_label.get_text() == "200 µm"
    assert bar.size_bar.get_children()[0].get_width() == 200


def test_a_plane_picks_the_axes():
    ax = make_cell([[0, 0, 0], [0, 0, 500]], 2, [-1, 0]).plot(plane="zy")
    assert ax.get_xlim()[1] > 500 > 50 > ax.get_ylim()[1]


def test_a_soma_alone_is_drawn():
    assert inked_width(make_cell([], [], []).plot(), 0) == pytest.approx(10, abs=0.1)


def colors_drawn(ax):
    return ax.collections[0].get_facecolors()


def test_color_by_type_order_or_values(read):
    cell = read(SMALL_SWC)

    def pattern(color):
        rows = [tuple(row) for row in colors_drawn(cell.plot(color=color))]
        return [list(dict.fromkeys(rows)).index(row) for row in rows]

    assert pattern("type") == [0, 0, 0, 0, 1, 1]
    assert pattern("order") == [0, 0, 1, 1, 0, 0]
    assert pattern([5, 6, 5, 7]) == [0, 0, 1, 0, 2, 2]
    assert set(map(tuple, colors_drawn(cell.plot(color="red")))) == {(1, 0, 0, 1)}
    assert cell.plot(color="length").figure.axes[1].get_ylabel() == "length (µm)"


@pytest.mark.parametrize(
    ("color", "message"), [("ordr", "'order'"), ([1, 2], "each of the 4 branches")]
)
def test_a_wrong_color_is_explained(color, message, read):
    with pytest.raises(VirtualNeuronError, match=message):
        read(SMALL_SWC).plot(color=color)


def test_a_gallery_keeps_one_scale_and_cells_apart():
    cells = [make_cell([[0, 0, 0], [size, size, 0]], 0.1, [-1, 0], soma=1) for size in (10, 40, 20)]
    (ax,) = plot_gallery(cells, columns=2).axes
    boxes = [each.get_paths()[1].get_extents() for each in ax.collections[::2]]
    assert [box.width for box in boxes] == pytest.approx([10, 40, 20], abs=0.1)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_dendrogram_ends_each_tip_at_its_path_length_on_its_own_row(read):
    ends = [
        line[1].tolist() for line in read(SMALL_SWC).plot_dendrogram().collections[0].get_segments()
    ]
    assert [ends[point] for point in (1, 2, 3, 5)] == [[10, -1.5], [15, -1], [23, -2], [20, -3]]


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_saving_a_picture_is_repeatable_and_leaves_no_figure_open(suffix, start, read, tmp_path):
    for name in "ab":
        read(SMALL_SWC).save(tmp_path / f"{name}.{suffix}", color="order")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert plt.get_fignums() == []
