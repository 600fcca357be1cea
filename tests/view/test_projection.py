import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import make_cell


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
