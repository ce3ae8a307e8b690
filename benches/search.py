"""The searches on the field's benchmark feeders: python benches/search.py FOLDER [exchange|wolves|proof|dg]..."""

import json
import random
import sys
from pathlib import Path

from common import Json, cost, openpoint, table

BAND = ["--vmin", 0.9, "--vmax", 1.05]
DG_FEEDERS = ["bw33", "bw69", "das70", "tpc84", "zhang118", "mantovani136"]
FOLDER = Path(sys.argv[1]) / "benchmarks"
KNOWN: Json = json.loads((FOLDER / "best_known.json").read_text())


def optimize(file: str, method: str, *flags: object) -> Json:
    return openpoint("optimize", FOLDER / file, "--method", method, *BAND, *flags)


def buses(file: str) -> list[Json]:
    found: list[Json] = openpoint("flow", FOLDER / file)["buses"]
    return found


def heuristic(method: str, files: list[str], seeds: int) -> list[list[str]]:
    rows = []
    for file in files:
        outcomes = [optimize(file, method, "--seed", seed) for seed in range(seeds)]
        losses, known = [outcome["best"]["loss_kw"] for outcome in outcomes], KNOWN[file]["best_kw"]
        reached = sum(loss <= known + 1e-3 for loss in losses)
        seconds = sorted(outcome["seconds"] for outcome in outcomes)
        rows.append(
            [
                file,
                f"{known:.3f}",
                f"{min(losses):.3f}",
                f"{max(losses):.3f}",
                f"{reached} of {seeds}",
                f"{seconds[seeds // 2]:.3f}",
                f"{seconds[-1]:.3f}",
            ]
        )
    return rows


HEURISTIC_HEADINGS = ["Feeder", "Best known (kW)", "Best", "Worst", "Reached", "Median (s)", "Longest (s)"]


def exchange() -> None:
    *smaller, largest = KNOWN
    print(table(HEURISTIC_HEADINGS, heuristic("exchange", smaller, 20) + heuristic("exchange", [largest], 3)))
    print(f"Peak memory on {largest}: {cost('optimize', FOLDER / largest, '--method', 'exchange')[1]:.0f} MB\n")


def wolves() -> None:
    print(table(HEURISTIC_HEADINGS, heuristic("gwo-nn", [file for file in KNOWN if len(buses(file)) < 200], 5)))


def proof() -> None:
    rows = []
    for file in KNOWN:
        outcome = optimize(file, "exact", "--time-limit", 15 if len(buses(file)) < 1000 else 60)
        loss, bound = outcome["best"]["loss_kw"], outcome["lower_bound_kw"]
        verdict = "optimal" if outcome["proof"] == "optimal" else f"gap {100 * (loss / bound - 1):.2f}%"
        rows.append(
            [file, f"{loss:.3f}", f"{bound:.3f}", verdict, f"{outcome['nodes']:,}", f"{outcome['seconds']:.3f}"]
        )
    print(table(["Feeder", "Loss (kW)", "Bound (kW)", "Result", "Nodes", "Seconds"], rows))


def random_dg(file: str, share: float, seed: int) -> list[str]:
    """Units of random size at unity power factor, at a tenth of the buses, which add up to this share of the load."""
    dice, state = random.Random(seed), openpoint("flow", FOLDER / file)
    load_kw = (
        sum(
            float(row.split()[2])
            for row in (FOLDER / file).read_text().split("mpc.bus = [\n")[1].split("]")[0].splitlines()
        )
        * 1e3
    )
    places = dice.sample([bus["id"] for bus in state["buses"] if bus["v_pu"] != 1], len(state["buses"]) // 10)
    sizes = [dice.uniform(0.2, 1) for _ in places]
    return [f"--dg={bus}:{share * load_kw * size / sum(sizes)}" for bus, size in zip(places, sizes, strict=True)]


def dg() -> None:
    rows = []
    for name in DG_FEEDERS:
        row = [name]
        for share in (0.3, 0.6, 1.0):
            outcomes = [
                optimize(f"{name}.m", "exact", "--time-limit", 10, *random_dg(f"{name}.m", share, seed))
                for seed in range(10)
            ]
            times = [
                outcome["seconds"]
                for outcome in outcomes
                if outcome["proof"] == "optimal" or outcome["proved_infeasible"]
            ]
            infeasible = sum(outcome["proved_infeasible"] for outcome in outcomes)
            row.append(
                f"{len(times)} in ≤ {max(times, default=0):.2f} s"
                + (f" ({infeasible} infeasible)" if infeasible else "")
            )
        rows.append(row)
    print(table(["Proved, of 10", "DG at 30% of load", "60%", "100%"], rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (exchange, wolves, proof, dg)}
    for part in sys.argv[2:] or parts:
        parts[part]()
