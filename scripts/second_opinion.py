"""Checks the prover against Z3 on many seeded random models. It exits 1 on any false verdict.

To try another version of jaxmis, put its folder first on PYTHONPATH.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import jax
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from solver import judge, random_case


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    verdicts, faults = Counter[str](), 0
    for seed in tqdm(range(options.first, options.first + options.cases), disable=None):
        case = random_case(seed)
        verdict, fault = judge(case)
        verdicts[verdict] += 1
        if fault:
            faults += 1
            tqdm.write(f"seed {seed}: {verdict}, but {fault}: {case}")
        if seed % 200 == 199:
            jax.clear_caches()
    for verdict, count in sorted(verdicts.items()):
        print(f"{count:6} {verdict}")
    print(f"{faults:6} false verdicts")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
