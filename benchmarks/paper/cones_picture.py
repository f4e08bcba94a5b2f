"""The picture of the cones in the manual."""

import numpy as np
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure

import qttparquet as qp
from benchmarks.report import Report
from qttparquet._domain.cones import Cones

_M, _HALF = 16, 40
_PLACES = {"S": (0, 4), "T": (-19, 29), "U": (19, 29), "centre": (0, 27)}


def run(report: Report) -> None:
    model = qp.AndersonImpurity(U=2, beta=20, bath=qp.SemicircularBand(V=0.7, D=2))
    n, n2 = np.meshgrid(*[np.arange(-_HALF, _HALF) - _M // 2] * 2)
    values = qp.solve(model, 1e-3).F["d"](n, n2, _M)
    cones, _ = Cones.coordinates(np.full_like(n, _M), abs(n2 - n), abs(n + n2 + _M + 1))
    figure = Figure((12, 4), layout="constrained")
    vertex, regions, nodes = figure.subplots(1, 3)
    extent = (-_HALF, _HALF, -_HALF, _HALF)
    norm = CenteredNorm(float(np.median(values)), 0.6)
    vertex.imshow(values, "RdBu_r", norm, origin="lower", extent=extent)
    colours = ListedColormap(["#f4c27a", "#a6d0a0", "#9cc3e6", "#e8e8e8"])
    regions.imshow(cones, colours, origin="lower", extent=extent)
    for slope in (1, -1):  # the ridges, which mirror each cone
        regions.axline((0, 0), slope=slope, color="grey", linewidth=0.8)
    for name, place in _PLACES.items():
        regions.text(*place, name, ha="center", va="center", fontsize=13)
    for ax, title in ((vertex, f"$F_d$ at m = {_M}"), (regions, "the four cones on that plane")):
        ax.set(title=title, xlabel="n + m/2", ylabel="n′ + m/2")
    axis = Cones(3, nodes=12, scale=8).axis.nodes[:-1]
    nodes.plot(*np.meshgrid(axis, axis), "o", color="#2a6aa8", markersize=4)
    nodes.set(title="the finite ones of 12 nodes, in U", xscale="symlog", yscale="symlog")
    nodes.set(xlabel="distance from the ridge n = n′", ylabel="distance from the kink n = 0")
    figure.savefig(report.folder / "cones.png", dpi=80)
