"""A POV-Ray scene of cones and spheres, with a camera and lights."""

import numpy as np
from matplotlib.colors import to_rgb

from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.view.colors import OTHER_COLOR, TYPE_COLORS

_SHORTEST_CONE = 1e-3  # µm; POV-Ray refuses one of no length
_HEADER = """#version 3.7;
global_settings {{ assumed_gamma 1.0 }}
background {{ rgb 1 }}
// Cable is drawn at least a pixel wide. For true radii only, set Thinnest to 0.
#declare Thinnest = {span:.4f} / image_height / 2;
#macro R(Radius) max(Radius, Thinnest) #end
// A negative `right` makes the axes right-handed.
camera {{
  orthographic location {eye} look_at {middle}
  up y * {span:.4f} right -x * {span:.4f} * image_width / image_height
}}
light_source {{ {eye} + <1, 1, 0> * {span:.4f} rgb 1 shadowless }}
light_source {{ {eye} rgb 0.4 shadowless }}
"""


def write(morphology: Morphology) -> str:
    points, radii = morphology.points, morphology.diameters / 2
    everything = np.vstack([points, morphology.center])
    middle = (everything.min(axis=0) + everything.max(axis=0)) / 2
    span = 1.1 * (
        np.ptp(everything, axis=0).max() + (morphology.soma.diameter if morphology.soma else 1)
    )
    lines = [
        _HEADER.format(
            eye=_vector(np.add(middle, [0, 0, 2 * span])), middle=_vector(middle), span=span
        )
    ]
    if soma := morphology.soma:
        body = f"{_vector(soma.center)}, {soma.diameter / 2:.4f}"
        lines.append(f"sphere {{ {body} {_paint(NeuriteType.SOMA)} }}")
    for code in np.unique(morphology.types).tolist():
        lines.append("union {")
        for point in np.flatnonzero(morphology.types == code):
            start = morphology.starts[point]
            end = f"{_vector(points[point])}, R({radii[point]:.4f})"
            lines.append(f"  sphere {{ {end} }}")
            if morphology.lengths[point] > _SHORTEST_CONE:
                lines.append(f"  cone {{ {_vector(points[start])}, R({radii[start]:.4f}), {end} }}")
        lines += [f"  {_paint(code)}", "}"]
    return "\n".join(lines) + "\n"


def _vector(values: np.typing.ArrayLike) -> str:
    return "<{:.4f}, {:.4f}, {:.4f}>".format(*np.asarray(values))


def _paint(code: int) -> str:
    color = _vector(to_rgb(TYPE_COLORS.get(code, OTHER_COLOR)))
    return f"pigment {{ srgb {color} }} finish {{ phong 0.3 }}"
