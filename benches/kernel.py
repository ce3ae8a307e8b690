"""Solves the same distinct radial states with Openpoint, power-grid-model and pandapower, one thread each."""

import csv
import json
import random
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
import pandapower as pp
import power_grid_model as pgm
from common import ROOT, cost, openpoint, table
from numpy.typing import NDArray

STATES = 20_000
PANDAPOWER_STATES = 20
ROUNDS = 7
RUNS_PER_SIDE = 5
METHODS = ("newton_raphson", "iterative_current")

Rows = list[dict[str, str]]
Losses = NDArray[np.float64]


def read(name: str) -> tuple[Rows, Rows]:
    buses, branches = (
        list(csv.DictReader((ROOT / f"data/feeders/{name}.{part}.csv").read_text().splitlines()))
        for part in ("buses", "branches")
    )
    return buses, branches


def random_states(branches: Rows, count: int) -> list[list[int]]:
    """Spanning trees by Kruskal's method, on weights that favour the present tree so that most have a solution."""
    dice = random.Random(0)
    states: dict[tuple[int, ...], None] = {}
    for _ in range(20 * count):
        parent: dict[str, str] = {}
        opened = []
        bias = dice.random() * 0.1
        for index in sorted(
            range(len(branches)),
            key=lambda index: dice.random() + bias * len(branches) / 10 * (branches[index]["status"] == "open"),
        ):
            ends = [branches[index]["from"], branches[index]["to"]]
            for side in (0, 1):
                while ends[side] in parent:
                    ends[side] = parent[ends[side]]
            if ends[0] == ends[1]:
                opened.append(index)
            else:
                parent[ends[1]] = ends[0]
        states[tuple(sorted(opened))] = None
        if len(states) == count:
            break
    return [list(state) for state in states]


def ours(name: str, states: list[list[int]], folder: Path) -> dict[str, Any]:
    file = folder / "states.txt"
    file.write_text("".join(",".join(str(index + 1) for index in state) + "\n" for state in states))
    return openpoint("flow", name, "--states", file)


def ours_in_the_browser(name: str, states: list[list[int]], folder: Path) -> dict[str, Any]:
    openpoint("convert", name, folder / "study.json")
    (folder / "states.json").write_text(json.dumps(states))
    result: dict[str, Any] = json.loads(
        subprocess.check_output(["node", ROOT / "benches/kernel-in-browser.js", folder])
    )
    return result


def filled(dataset: str, component: str, shape: Any, **columns: Any) -> Any:
    array = pgm.initialize_array(pgm.DatasetType(dataset), pgm.ComponentType(component), shape)
    for column, values in columns.items():
        array[column] = values
    return array


def power_grid_model(buses: Rows, branches: Rows, states: list[list[int]], method: str) -> tuple[float, Losses]:
    def column(rows: Rows, key: str, factor: float = 1) -> list[float]:
        return [float(row[key]) * factor for row in rows]

    nodes, lines = column(buses, "bus"), 10_000 + np.arange(len(branches))
    network: Any = {
        "node": filled("input", "node", len(buses), id=nodes, u_rated=column(buses, "kv", 1e3)),
        "line": filled(
            "input",
            "line",
            len(lines),
            id=lines,
            from_node=column(branches, "from"),
            to_node=column(branches, "to"),
            from_status=1,
            to_status=1,
            r1=column(branches, "r_ohm"),
            x1=column(branches, "x_ohm"),
            c1=0,
            tan1=0,
        ),
        "sym_load": filled(
            "input",
            "sym_load",
            len(buses),
            id=20_000 + np.arange(len(buses)),
            node=nodes,
            status=1,
            type=0,
            p_specified=column(buses, "p_kw", 1e3),
            q_specified=column(buses, "q_kvar", 1e3),
        ),
        "source": filled("input", "source", 1, id=30_000, node=nodes[0], status=1, u_ref=1, sk=1e30),
    }
    opened: Any = {
        "line": filled(
            "update", "line", (len(states), len(states[0])), id=10_000 + np.array(states), from_status=0, to_status=0
        )
    }
    outputs: Any = {"line": ["p_from", "p_to"]}
    model = pgm.PowerGridModel(network)
    start = time.perf_counter()
    flows: Any = model.calculate_power_flow(
        update_data=opened,
        calculation_method=method,
        error_tolerance=1e-8,
        max_iterations=200,
        threading=-1,
        output_component_types=outputs,
    )
    return time.perf_counter() - start, (flows["line"]["p_from"] + flows["line"]["p_to"]).sum(axis=1) / 1e3


def pandapower(buses: Rows, branches: Rows, states: list[list[int]]) -> tuple[float, Losses]:
    net = pp.create_empty_network()
    for bus in buses:
        index = pp.create_bus(net, float(bus["kv"]), index=int(bus["bus"]))
        pp.create_load(net, index, float(bus["p_kw"]) / 1e3, float(bus["q_kvar"]) / 1e3)
    pp.create_ext_grid(net, int(buses[0]["bus"]))
    for line in branches:
        pp.create_line_from_parameters(
            net, int(line["from"]), int(line["to"]), 1, float(line["r_ohm"]), float(line["x_ohm"]), 0, 1
        )
    losses = []
    start = time.perf_counter()
    for state in states:
        net.line["in_service"] = ~net.line.index.isin(state)
        pp.runpp(net, numba=False)
        losses.append(net.res_line.pl_mw.sum() * 1e3)
    return time.perf_counter() - start, np.array(losses)


def race(name: str, folder: Path) -> list[str]:
    buses, branches = read(name)
    candidates = random_states(branches, STATES)
    # States near voltage collapse are left out: power-grid-model gives up on a whole batch for one of them.
    states = [
        state
        for state, v_pu in zip(candidates, ours(name, candidates, folder)["v_min_pu"], strict=True)
        if (v_pu or 0) > 0.7
    ]
    # A shared machine's speed drifts, so each round times ours on both sides of theirs, and gives its own ratio.
    rounds = []
    for _ in range(ROUNDS):
        native = [ours(name, states, folder) for _ in range(RUNS_PER_SIDE)]
        theirs = [power_grid_model(buses, branches, states, method) for method in METHODS]
        native += [ours(name, states, folder) for _ in range(RUNS_PER_SIDE)]
        for _, losses in theirs:
            np.testing.assert_allclose(native[0]["loss_kw"], losses, rtol=1e-6)
        rounds.append((mean(run["seconds"] for run in native), min(seconds for seconds, _ in theirs)))
    native_s, theirs_s = (median(side) for side in zip(*rounds, strict=True))
    ratios = [theirs / native for native, theirs in rounds]
    browser = ours_in_the_browser(name, states, folder)
    np.testing.assert_allclose(browser["loss_kw"], losses, rtol=1e-6)
    slow_s, slow_losses = pandapower(buses, branches, states[:PANDAPOWER_STATES])
    np.testing.assert_allclose(native[0]["loss_kw"][:PANDAPOWER_STATES], slow_losses, rtol=1e-6)
    return [
        name,
        f"{len(states):,}",
        f"{native_s / len(states) * 1e6:.2f} µs ({median(ratios):.0f}×, {min(ratios):.0f} to {max(ratios):.0f})",
        f"{browser['seconds'] / len(states) * 1e6:.2f} µs ({theirs_s / browser['seconds']:.0f}×)",
        f"{theirs_s / len(states) * 1e6:.0f} µs",
        f"{slow_s / PANDAPOWER_STATES * 1e3:.0f} ms",
    ]


def scaling(buses: int, folder: Path) -> list[str]:
    dice = random.Random(0)
    rows = [
        f"{1 if bus % 200 == 2 else bus - dice.randint(1, min(3, (bus - 2) % 200))},{bus},0.05,0.04,10,4\n"
        for bus in range(2, buses + 1)
    ]
    (folder / "large.csv").write_text("from,to,r (ohm),x (ohm),p (kW),q (kvar)\n" + "".join(rows))
    (folder / "states.txt").write_text("[]\n" * 200)
    arguments = ["flow", folder / "large.csv", "--kv", 12]
    sweep_s = min(openpoint(*arguments, "--states", folder / "states.txt")["seconds"] for _ in range(3)) / 200
    start = time.perf_counter()
    _, megabytes = cost(*arguments)
    return [
        f"{buses:,}",
        f"{sweep_s / buses * 1e9:.0f} ns",
        f"{time.perf_counter() - start:.3f} s",
        f"{megabytes:.0f} MB",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        races = [race(name, Path(folder)) for name in ("ieee33", "ieee69", "mantovani136")]
        print(table(["Feeder", "States", "Native", "Browser", "power-grid-model", "pandapower"], races))
        sizes = [scaling(buses, Path(folder)) for buses in (1_000, 10_000, 100_000)]
        print(table(["Buses", "Sweep, per bus and state", "Read, Newton-Raphson and print", "Peak memory"], sizes))


if __name__ == "__main__":
    main()
