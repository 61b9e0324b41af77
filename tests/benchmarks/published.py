"""Others' figures against ours, as the tables of docs/validation.md. Exits 1 on a disagreement.

Arguments pick scenarios, or "optimal"; by default all run.
"""

import sys

from invsim import Costs, Poisson, System, analytics, scenarios
from invsim.policies import BaseStock
from invsim.scenarios.beds import OPTIMA
from invsim.scenarios.format.loading import load_scenario

# Bijvank, Bhulai and Huh, EJOR 241(2), 2015.
BIJVANK = System(Poisson(5), BaseStock(0), 2, costs=Costs(1, 14, 5)), 11.46
SCENARIOS = (
    "zipkin",
    "zipkin_myopic",
    "zipkin_geometric",
    "long_lead_times",
    "bijvank",
    "zheng_federgruen",
    "dobr",
    "law_kelton",
)


def simulated(name):
    results = scenarios.run(name).expectations
    for claim, ours in zip(load_scenario(name).expect, results.itertuples(), strict=True):
        digits = 4 if claim.measure == "fill_rate" else 3
        figure = f"{ours.mean:.{digits}f} ± {ours.high - ours.mean:.{digits}f}"
        yield ours.label, claim.near, figure, ours.verdict


def optimal():
    beds = {
        "{}_p{}_L{}".format(*bed): (bed.system(), cost)
        for bed, cost in OPTIMA.items()
        if (bed.demand, bed.lead_time) != ("geometric", 4)  # these have too many states
    }
    for label, (system, published) in {**beds, "bijvank": BIJVANK}.items():
        ours = analytics.optimal(system).cost
        yield label, published, f"{ours:.3f}", "pass" if abs(ours - published) <= 0.005 else "fail"


def main(names):
    verdicts = []
    for name in names or (*SCENARIOS, "optimal"):
        print(f"\n{name}\n\n| Case | Theirs | Ours | Verdict |\n|---|---|---|---|")
        for row in optimal() if name == "optimal" else simulated(name):
            print(f"| {' | '.join(map(str, row))} |", flush=True)
            verdicts.append(row[-1])
    print(f"\n{verdicts.count('pass')} of {len(verdicts)} agree.")
    return int(set(verdicts) != {"pass"})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
