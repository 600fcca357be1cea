"""One set of channels in ever larger dendrites changes the firing (Mainen & Sejnowski 1996)."""

import matplotlib.pyplot as plt

from virtualneuron import grow_cell, simulate, vary

sizes = [0.1, 0.3, 0.6, 1]
cells = [
    grow_cell(vary("ca3_pyramidal", tips=size, length=size**1.25, spread=size**0.3), seed=1)
    for size in sizes
]
responses = [
    simulate(cell, "cortical", protocols="firing", duration=600, currents=[0]) for cell in cells
]

figure, axes = plt.subplots(2, len(cells), figsize=(11, 4.5), layout="constrained", sharey="row")
for (above, below), cell, found in zip(axes.T, cells, responses, strict=True):
    cell.plot(above)
    row, area = found.table.iloc[0], cell.measure().total_area
    below.plot(found.traces.time, found.traces.voltage, "k", lw=0.7)
    below.set(xlabel="ms", title=f"{area:,.0f} µm², burst index {row.burst_index:.2f}")
    print(f"{area:8,.0f} µm²: rheobase {row.rheobase:.3f} nA, burst index {row.burst_index:.2f}")
axes[1, 0].set_ylabel("mV, at 1.5 × rheobase")
figure.savefig("size_and_firing.png", dpi=100)
