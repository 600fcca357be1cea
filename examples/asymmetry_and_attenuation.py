"""Asymmetry varied at a fixed length, number of tips, spread and diameter."""

import matplotlib.pyplot as plt

from virtualneuron import grow_cells, measure, simulate, vary

levels = [0.15, 0.45, 0.75]
groups = [grow_cells(vary("purkinje", asymmetry=level), 12, seed=1) for level in levels]
tables = [measure(cells).join(simulate(cells, protocols="passive").table) for cells in groups]

figure, axes = plt.subplots(1, len(levels) + 1, figsize=(12, 3.2), layout="constrained")
for ax, cells, table in zip(axes, groups, tables, strict=False):
    cells[0].plot(ax)
    ax.set_title(f"asymmetry {table.asymmetry.iloc[0]:.2f}")
    axes[-1].plot(table.asymmetry, table.mean_inward_transfer, "o", ms=4)
    means = table.mean()
    print(
        f"asymmetry {means.asymmetry:.2f}: {means.total_length:,.0f} µm, inward transfer "
        f"{means.mean_inward_transfer:.3f} ± {table.mean_inward_transfer.sem():.3f}"
    )
axes[-1].set(xlabel="asymmetry", ylabel="steady voltage, soma over site")
figure.savefig("asymmetry_and_attenuation.png", dpi=100)
