"""Draws docs/speed.svg from the ratios in docs/performance.md: `python -m benchmarks.chart`."""

import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
ROW = re.compile(r"^\| ([^|]+) \| [^|]+ \| ([^|]+) \| [^|]+ \| ([\d.]+)x \| ([\d.]+)x", re.MULTILINE)


def main():
    rows = ROW.findall((DOCS / "performance.md").read_text("utf-8"))[::-1]
    labels = [f"{work} / {peer.partition(',')[0]}" for work, peer, _, _ in rows]
    ratios, targets = ([float(row[column]) for row in rows] for column in (2, 3))
    figure = Figure(figsize=(9, 0.21 * len(rows) + 1), layout="constrained")
    axes, places = figure.subplots(), range(len(rows))
    colours = [
        "#2b6a99" if ratio >= target else "#d9772b" for ratio, target in zip(ratios, targets, strict=True)
    ]
    axes.barh(places, [ratio - 1 for ratio in ratios], left=1, color=colours)
    axes.scatter(targets, places, marker="|", color="black", zorder=3)
    axes.set(xscale="log", xlabel="times as fast as the peer; a mark is the target, and orange misses it")
    axes.set_ylim(-1, len(rows))
    axes.set_yticks(places, labels, fontsize=8)
    ticks = [0.5, 1, 2, 5, 10, 20, 50, 100]
    axes.set_xticks(ticks, map(str, ticks))
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig(DOCS / "speed.svg", metadata={"Date": None})
    return figure


if __name__ == "__main__":
    main()
