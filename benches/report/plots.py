"""The plots of bench-results."""

from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.figure import Figure

from harness import RESULTS

matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "spectraprox"})

Curves = Mapping[str, tuple[Sequence[float], Sequence[float]]]


def save(figure: Figure, name: str) -> None:
    figure.savefig(RESULTS / f"{name}.svg", metadata={"Date": None, "Creator": None})


def times(name: str, labels: Sequence[str], solvers: Mapping[str, Sequence[float]]) -> None:
    """A row for each problem, and a dot for each solver's seconds."""
    figure = Figure(figsize=(8, 1.2 + 0.32 * len(labels)), layout="constrained")
    axes = figure.subplots()
    for (solver, seconds), marker in zip(solvers.items(), "osD^", strict=False):
        axes.plot(seconds, labels, marker, label=solver)
    axes.set(xscale="log", xlabel="seconds, one thread")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(solvers))
    save(figure, name)


def curves(name: str, y_label: str, panels: Mapping[str, Curves]) -> None:
    """Log-log panels side by side, keyed by the label of their x axis."""
    figure = Figure(figsize=(4.5 * len(panels), 3.4), layout="constrained")
    for axes, (x_label, lines) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for label, (x, y) in lines.items():
            axes.loglog(x, y, "o-", label=label)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(alpha=0.3)
        axes.legend()
    save(figure, name)
