"""Runs seeded random models on the engine, stored and summarised, and compares them with plain NumPy.

Every third one runs in float32, or has poles and terms that cancel: there, the audit must raise no alarm.
"""

import argparse
import sys
import warnings
from pathlib import Path

import jax
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_models import SIZES, disagreements

KINDS = [{}, {}, {"dtype": "float32"}, {}, {}, {"is_rough": True}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "All-NaN|Mean of empty", RuntimeWarning)
    failed = 0
    for seed in tqdm(range(options.first_seed, options.first_seed + options.models), disable=None):
        size, kind = SIZES[seed % len(SIZES)], KINDS[seed % len(KINDS)]
        if problems := disagreements(seed, size, **kind):
            failed += 1
            print(f"seed {seed}, size {size}, {kind}: {'; '.join(problems)}", flush=True)
        jax.clear_caches()
    print(f"JAX {jax.__version__}: {failed} of {options.models} models had a disagreement.")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
