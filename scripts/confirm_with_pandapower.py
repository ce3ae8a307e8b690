"""Has pandapower load what `optimize --out` writes, and confirm the optimized loss.

python scripts/confirm_with_pandapower.py PROGRAM [MORE PANDAPOWER FILES]
"""

import json
import logging
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandapower as pp
from pandapower.converter.matpower import from_mpc

SAMPLES = Path(__file__).parent.parent / "tests/data/small"
FEEDERS = ["ieee33-paper", "civanlar16", "kraftringen533", *map(str, sorted(SAMPLES.glob("*.json")))]
TOLERANCE_KW = 1e-3


def loss_kw(net: Any, shunts_are_loss: bool) -> float:
    pp.runpp(net, numba=False, calculate_voltage_angles=True, init="dc")
    branches = sum(net[f"res_{table}"].pl_mw.sum() for table in ("line", "trafo", "impedance"))
    return float(1e3 * (branches + shunts_are_loss * net.res_shunt.p_mw.sum()))


def confirm(program: str, feeder: str, folder: Path) -> bool:
    command = [program, "optimize", feeder, "--vmin", "0.9", "--vmax", "1.1", "--out", str(folder), "--json"]
    ours = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["best"]["loss_kw"]
    # A case file has no place for iron losses but the bus shunts.
    theirs = {"MATPOWER": loss_kw(from_mpc(str(folder / "network.m")), shunts_are_loss=True)}
    if feeder.endswith(".json"):
        theirs["JSON"] = loss_kw(pp.from_json(str(folder / "network.json")), shunts_are_loss=False)
    agrees = all(abs(value - ours) <= TOLERANCE_KW for value in theirs.values())
    found = ", ".join(f"{value:.4f} from {kind}" for kind, value in theirs.items())
    print(f"{'ok' if agrees else 'DIFFERS'}: {Path(feeder).name}: {ours:.4f} kW; pandapower has {found}")
    return agrees


def main() -> int:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        results = [confirm(sys.argv[1], feeder, Path(folder)) for feeder in FEEDERS + sys.argv[2:]]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
