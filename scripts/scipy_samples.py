"""Writes SciPy's statistics on fixed samples, which the tests hold ours to: python scripts/scipy_samples.py"""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import stats


def describe(name: str, a: NDArray[np.float64], b: NDArray[np.float64]) -> dict[str, object]:
    test = stats.wilcoxon(a, b)
    differences = (a - b)[a != b]
    ranks = stats.rankdata(np.abs(differences))
    return {
        "name": name,
        "a": a.tolist(),
        "b": b.tolist(),
        "mean": a.mean(),
        "deviation": a.std(ddof=1),
        "five_numbers": np.percentile(a, [0, 25, 50, 75, 100]).tolist(),
        "spearman": stats.spearmanr(a, b).statistic,
        "statistic": test.statistic,
        "p_value": test.pvalue,
        "effect_size": (ranks * np.sign(differences)).sum() / ranks.sum(),
    }


def main() -> None:
    random = np.random.default_rng(0)
    cases = []
    for size in [5, 13, 14, 30, 50, 51]:
        a = random.normal(10, 3, size).round(5)
        b = (a + random.normal(0.6, 2, size)).round(5)
        cases += [
            describe(f"{size} distinct", a, b),
            describe(f"{size} with ties and zeros", a.round(), b.round()),
            describe(f"{size} with ties", a.round(), b.round() + 0.5),
        ]
    lines = ",\n".join(json.dumps(case) for case in cases)
    (Path(__file__).parent.parent / "tests/data/scipy.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
