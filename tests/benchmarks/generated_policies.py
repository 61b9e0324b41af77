"""Compare generated policy functions with their compiled forms, alone and in whole runs.

Usage: python -m tests.benchmarks.generated_policies [FUNCTIONS [FIRST_SEED]]
"""

import sys
import warnings
from collections import Counter

from invsim import InputError, Poisson, PolicyError, System, simulate
from tests.engines.compiled.generated import compare_with_python, generated_policy


def whole_run(seed):
    policy, source = generated_policy(seed, as_order=True)
    results = []
    for engine in ("simpy", "compiled"):
        try:
            results.append(
                simulate(System(Poisson(4), policy, 2), 300, engine=engine).runs.to_csv()
            )
        except PolicyError as error:
            results.append(f"error: {error}")
        except InputError:
            return "runs left to SimPy"
    assert results[0] == results[1], source
    return "runs with one error" if results[0].startswith("error") else "runs equal"


def main(functions=300, first=0):
    warnings.simplefilter("ignore")
    outcomes = Counter()
    for seed in range(first, first + functions):
        outcomes += compare_with_python(*generated_policy(seed))
        if seed % 10 == 0:
            outcomes[whole_run(seed)] += 1
    print(f"{functions} generated policies, and none differs: {dict(outcomes)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
