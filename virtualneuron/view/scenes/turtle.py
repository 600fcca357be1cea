"""The cell as a turtle string, in the notation of Prusinkiewicz & Lindenmayer 1990.

The turtle starts at the soma's centre, heading along +y, its left along −x and its up along +z.
`/(a)` rolls it by a degrees, left toward up, and `+(a)` turns it to the left. `!(d)` sets the
diameter at the end of the next step. `F(l)` draws, `f(l)` only moves, `@O(d)` draws a sphere, and
brackets save and restore the turtle.
"""

import math

import numpy as np

from virtualneuron.morphology import Morphology
from virtualneuron.morphometry.geometry import norms


def write(morphology: Morphology) -> str:
    words = [f"@O({morphology.soma.diameter:.6f})\n"] if morphology.soma else []
    is_root = morphology.parents < 0
    steps = morphology.points - np.where(
        is_root[:, None], morphology.center, morphology.points[morphology.starts]
    )
    opens = is_root | (morphology.n_children[morphology.starts] > 1)
    frames = np.empty((len(morphology) + 1, 3, 3))  # heading, left and up after each step
    frames[-1] = [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
    depths = np.zeros(len(morphology) + 1, np.int64)
    depth = 0
    for point, (parent, length) in enumerate(zip(morphology.parents, norms(steps), strict=True)):
        heading, left, up = frames[parent]
        ahead, leftward, upward = frames[parent] @ steps[point]
        roll, turn = (
            math.atan2(upward, leftward),
            math.atan2(math.hypot(leftward, upward), ahead) if length else 0.0,
        )
        left, up = (
            math.cos(roll) * left + math.sin(roll) * up,
            math.cos(roll) * up - math.sin(roll) * left,
        )
        frames[point] = (
            math.cos(turn) * heading + math.sin(turn) * left,
            math.cos(turn) * left - math.sin(turn) * heading,
            up,
        )
        if opens[point]:
            words.append("]" * (depth - depths[parent]) + ("\n" if depth else "") + "[")
            depth = depths[parent] + 1
        depths[point] = depth
        words.append(
            f"/({math.degrees(roll):.6f})+({math.degrees(turn):.6f})"
            f"!({morphology.diameters[point]:.6f}){'f' if is_root[point] else 'F'}({length:.6f})"
        )
    return "".join(words) + "]" * depth + "\n"
