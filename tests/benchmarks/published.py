"""Others' figures against ours, as the tables of docs/validation.md. Exits 1 on a disagreement."""

import sys

from invsim import Costs, Poisson, System, analytics, scenarios
from invsim.policies import BaseStock
from invsim.scenarios.format.loading import load_scenario

# Zipkin, Operations Research 56(5), 2008: optimal costs by shortage cost, for lead times 1 to 4.
ZIPKIN = {
    4: (4.04, 4.40, 4.60, 4.73),
    9: (5.44, 6.09, 6.53, 6.84),
    19: (6.68, 7.66, 8.36, 8.89),
    39: (7.84, 9.11, 10.04, 10.79),
}
OPTIMA = {
    f"zipkin_p{shortage}_L{lead_time}": (Costs(1, shortage), lead_time, cost)
    for shortage, costs in ZIPKIN.items()
    for lead_time, cost in enumerate(costs, start=1)
} | {"bijvank": (Costs(1, 14, 5), 2, 11.46)}  # Bijvank, Bhulai and Huh, EJOR 241(2), 2015


def simulated(name):
    results = scenarios.run(name).expectations
    for claim, ours in zip(load_scenario(name).expect, results.itertuples(), strict=True):
        digits = 4 if claim.measure == "fill_rate" else 3
        figure = f"{ours.mean:.{digits}f} ± {ours.high - ours.mean:.{digits}f}"
        yield ours.label, claim.near, figure, ours.verdict


def optimal():
    for label, (costs, lead_time, published) in OPTIMA.items():
        ours = analytics.optimal(System(Poisson(5), BaseStock(0), lead_time, costs=costs)).cost
        yield label, published, f"{ours:.3f}", "pass" if abs(ours - published) <= 0.005 else "fail"


def main():
    names = ("zipkin", "bijvank", "zheng_federgruen", "dobr", "law_kelton")
    verdicts = []
    for name, rows in {**{name: simulated(name) for name in names}, "optimal": optimal()}.items():
        print(f"\n{name}\n\n| Case | Theirs | Ours | Verdict |\n|---|---|---|---|")
        for row in rows:
            print(f"| {' | '.join(map(str, row))} |", flush=True)
            verdicts.append(row[-1])
    print(f"\n{verdicts.count('pass')} of {len(verdicts)} agree.")
    return int(set(verdicts) != {"pass"})


if __name__ == "__main__":
    sys.exit(main())
