"""Rewrites docs/findings.md: the methods, and the surrogate's ablation, over 30 seeds on four feeders."""

import platform
import textwrap
from pathlib import Path
from statistics import mean, median

from common import ROOT, Json, openpoint, table

FEEDERS = ["ieee33", "ieee69", "zhang118", "mantovani136"]
METHODS = ["paper", "gwo-nn", "gwo", "gwo-cf", "exchange"]
SEEDS = 30
SIGNIFICANT = 0.05

INTRODUCTION = f"""\
# Does the surrogate help?

The paper leaves this open: it has one run, four validation states and no repeated baseline. `scripts/bench findings`
rewrites this page from `openpoint compare FEEDER --ablation --seeds {SEEDS} --threads 1`, with default settings.

`gwo-nn`, `gwo` and `gwo-cf` share each seed's hunt and get the same number of exact power flows for refinement. They
differ only in what orders the neighbours: the network, chance, or the closed-form estimate.
"""

CAVEAT = """\
The network's inputs are three linear estimates of the loss (see [the methods](methods.md#gwo-nn-and-gwo)). So these
figures show what a well-fed network can do. They are no evidence for a network on switch bits alone.
"""


def standing(comparison: Json, method: str) -> Json:
    found: Json = next(entry for entry in comparison["methods"] if entry["method"] == method)
    return found


def paired(comparison: Json, other: str) -> Json:
    found: Json = next(test for test in comparison["tests"] if test["methods"] == ["gwo-nn", other])
    return found


def flows_saved(comparison: Json) -> float:
    """How many power flows sooner than the random screen the network reaches a loss that both reach. A median over seeds."""

    def flows_to(run: list[Json], loss_kw: float) -> int:
        return int(next(step["power_flows"] for step in run if step["loss_kw"] <= loss_kw * (1 + 1e-6)))

    savings = []
    for network, chance in zip(
        *(standing(comparison, method)["convergence"] for method in ("gwo-nn", "gwo")), strict=True
    ):
        if network and chance:
            both_kw = max(network[-1]["loss_kw"], chance[-1]["loss_kw"])
            savings.append(flows_to(chance, both_kw) - flows_to(network, both_kw))
    return median(savings)


def price_in_flows(comparison: Json) -> float:
    """The time that training and screening add, in units of the time that gwo takes for each power flow."""
    network, chance = standing(comparison, "gwo-nn"), standing(comparison, "gwo")
    return float((network["seconds"] - chance["seconds"]) / chance["seconds"] * chance["power_flows"])


def verdicts(results: dict[str, Json]) -> str:
    def names(feeders: list[str]) -> str:
        return ", ".join(f"`{feeder}`" for feeder in feeders) or "no feeder"

    def differs(other: str, sign: int) -> list[str]:
        tests = {feeder: paired(result, other) for feeder, result in results.items()}
        return [
            feeder for feeder, test in tests.items() if test["p_value"] < SIGNIFICANT and test["effect_size"] * sign > 0
        ]

    flows = [feeder for feeder, result in results.items() if flows_saved(result) > 0]
    time = [feeder for feeder, result in results.items() if flows_saved(result) > price_in_flows(result)]
    exchange = [
        feeder
        for feeder, result in results.items()
        if all(
            standing(result, "exchange")[key] <= standing(result, "gwo-nn")[key] + 1e-6
            for key in ("mean_kw", "seconds")
        )
    ]
    sentences = [
        f"**It saves power flows** against random screening on {names(flows)}.",
        f"**It saves time** on {names(time)}. For that, the power flows that it saves must outweigh its training.",
        f"**It does neither** on {names([feeder for feeder in results if feeder not in flows + time])}.",
        f"At equal power flows it ends at a lower loss than random screening (p < {SIGNIFICANT}) on {names(differs('gwo', -1))}, and at a higher one on {names(differs('gwo', 1))}.",
        f"It beats the closed-form estimate, which needs no training, on {names(differs('gwo-cf', -1))}, and loses to it on {names(differs('gwo-cf', 1))}.",
        f"`exchange` is at least as good as `gwo-nn`, in less time, on {names(exchange)}.",
    ]
    return "".join(
        textwrap.fill(sentence, 120, initial_indent="- ", subsequent_indent="  ") + "\n" for sentence in sentences
    )


def ablation(results: dict[str, Json]) -> str:
    def cell(test: Json) -> str:
        return f"{test['mean_difference_kw']:+.3f} kW, p = {test['p_value']:.2g}, r = {test['effect_size']:+.2f}"

    rows = [
        [
            feeder,
            cell(paired(result, "gwo")),
            cell(paired(result, "gwo-cf")),
            f"{flows_saved(result):.0f}",
            f"{price_in_flows(result):,.0f}",
        ]
        for feeder, result in results.items()
    ]
    return table(
        ["Feeder", "Network less random", "Network less closed form", "Power flows saved", "Its cost, in power flows"],
        rows,
    )


def methods(results: dict[str, Json]) -> str:
    def row(feeder: str, entry: Json) -> list[str]:
        losses = [
            "–" if entry[key] is None else f"{entry[key]:.3f}"
            for key in ("best_kw", "mean_kw", "worst_kw", "deviation_kw")
        ]
        return [
            feeder,
            f"`{entry['method']}`",
            *losses,
            f"{entry['success_rate']:.0%}",
            f"{entry['power_flows']:,.0f}",
            f"{1e3 * entry['seconds']:.0f}",
        ]

    rows = [row(feeder, entry) for feeder, result in results.items() for entry in result["methods"]]
    return table(["Feeder", "Method", "Best (kW)", "Mean", "Worst", "Deviation", "Optimal", "Power flows", "ms"], rows)


def validation(results: dict[str, Json]) -> str:
    keys = ("mae_kw", "rmse_kw", "mean_rmse_kw", "spearman", "top_k_hit_rate")
    rows = [
        [feeder, *(f"{mean(split[key] for split in result['validation']):.2f}" for key in keys)]
        for feeder, result in results.items()
    ]
    return table(["Feeder", "MAE (kW)", "RMSE (kW)", "RMSE of the mean (kW)", "Spearman", "Top-5 hit rate"], rows)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    flags = ["--ablation", "--methods", ",".join(METHODS), "--seeds", SEEDS, "--threads", 1]
    results = {feeder: openpoint("compare", feeder, *flags) for feeder in FEEDERS}
    assert all(result["reference_proved"] for result in results.values())
    sections = [
        INTRODUCTION,
        "## Findings\n",
        verdicts(results),
        CAVEAT,
        "## The ablation\n",
        "Differences are means over the seeds, with Wilcoxon's signed-rank test and the rank-biserial effect r. Power flows\n"
        "saved is the median of how much sooner the network reaches a loss that random screening reaches too. Its cost is\n"
        "the time that it adds, over the time that `gwo` takes for each power flow.\n",
        ablation(results),
        "## All methods\n",
        f"One run for each seed, against the proved optimum. Times are for one core of: {processor()}.\n",
        methods(results),
        "## The network on held-out states\n",
        "Means over ten random splits of the best 240 distinct states of one hunt, with a fifth held out each time.\n",
        validation(results),
    ]
    (ROOT / "docs/findings.md").write_text("\n".join(sections))


if __name__ == "__main__":
    main()
