"""Rewrite presets.md from the presets' own files."""

from pathlib import Path

from virtualneuron.presets import load_preset, preset_files

INTRODUCTION = """# Presets

`grow_cell(name)` takes the first algorithm that a preset has, and `algorithm=` picks another.
`virtualneuron presets` lists them. Each hybrid keeps the statistics of its real cells, so
`compare("granule", my_cells)` needs no files. `examples/refit_presets.py` refits them all.

| preset | algorithm | source |
|---|---|---|
"""
GALLERY = """
## Real beside grown

Each three are taken at even steps through the order of length, of the real cells and of 30 grown
ones (`docs/make_galleries.py`).

![Purkinje, motor, granule and hippocampal pyramidal cells](images/gallery_1.png)
![Cortical pyramidal, basket and Martinotti cells](images/gallery_2.png)

## The cells

The reconstructions belong to their labs, and are not included. Search for these names on
[NeuroMorpho.Org](https://neuromorpho.org); the mouse cells' numbers are specimen ids in the Allen
Cell Types Database. Some came to us through public model repositories, under the names there.

"""


def page() -> str:
    models = [
        (name, load_preset(name, own)) for name, files in preset_files().items() for own in files
    ]
    rows = [
        f"| `{name}` | {m.algorithm} | {m.description.splitlines()[0]} |\n" for name, m in models
    ]
    cells = [
        f"- **{name}.** {' '.join(model.description.splitlines()[2:])}\n"
        for name, model in models
        if model.algorithm == "hybrid"
    ]
    return INTRODUCTION + "".join(rows) + GALLERY + "".join(cells)


if __name__ == "__main__":
    Path(__file__).with_name("presets.md").write_text(page(), encoding="utf-8")
