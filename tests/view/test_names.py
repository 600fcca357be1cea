"""Every picture that shows a name shows any name, and as it is."""

import html
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib import pyplot, rc_context
from support import make_cell

from virtualneuron import barcodes, plot_gallery
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.view import report_plots, responses
from virtualneuron.view.figures import rendered

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")

CELL = make_cell([[0, 5, 0], [0, 50, 0], [9, 70, 0], [-9, 70, 0]], 1, [-1, 0, 1, 1])
NAMES = st.text(st.sampled_from("$\\^_{}<>&\"'%x \n") | st.characters(), min_size=1, max_size=12)


def gallery(name):
    return plot_gallery([replace(CELL, name=name)])


def barcode(name):
    return barcodes([replace(CELL, name=name)]).plot()


def simulation(name):
    rates = pd.DataFrame({"current": 1.0, "rate": 2.0}, pd.Index([name, "other"], dtype=object))
    return responses.figure_of(pd.DataFrame(), pd.DataFrame(), rates, pd.DataFrame(), False)


def comparison(name):
    figure = report_plots.profiles([[Arbor.of(CELL.morphology)]] * 2, [name, "other"])
    for ax in figure.axes[1:]:  # they show no name, and are slow to draw
        ax.remove()
    return figure


def as_shown(name):
    return "".join(letter if letter.isprintable() else "?" for letter in name)


@pytest.mark.parametrize("picture", [gallery, barcode, simulation, comparison])
@settings(max_examples=10)
@given(name=NAMES)
@example(name="$x^$")
@example(name=r"\$x^\$")
@example(name="_hidden")
@example(name="caf\udce9")  # a file's name that is not UTF-8
def test_a_figure(picture, name):
    figure = picture(name)
    with rc_context({"svg.fonttype": "none"}):
        drawn = html.unescape(rendered(figure, "svg").decode())
    pyplot.close(figure)
    assert f"{as_shown(name)}</text>" in drawn


@settings(max_examples=20)
@given(name=NAMES)
@example(name="$x^$")
@example(name="caf\udce9")
def test_the_3d_view_holds_no_markup(name):
    figure = replace(CELL, name=name).view()
    for text in (figure.layout.title.text, figure.data[0].name):
        assert html.unescape(text) == as_shown(name)
        assert not set(text) & set("$<>")
