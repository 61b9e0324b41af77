"""Plans against known truth: every method on steady demand, and those that forecast on seasons.

Name methods, or `seasons`, to run only those.
"""

import sys

from invsim.analytics.methods.registry import METHODS
from tests import known_seasons, known_truth


def report(name, cases, score):
    """Print each case's score, and count those that fail."""
    scores, failures = [], 0
    for seed, case in enumerate(cases):
        scores.append(result := score(case, seed))
        holds = result.keeps_its_promise and result.covers
        failures += not holds
        print(
            f"{'pass' if holds else 'FAIL'} {name:10} ok {result.ok:4.0%}  miss {result.miss:+.3f} "
            f"± {result.error:.3f}  in range {result.in_range:4.0%}  {case}",
            flush=True,
        )
    held = sum(each.in_range * each.rows for each in scores) / sum(each.rows for each in scores)
    print(f"{name}: the range held {held:.1%} of all outcomes\n")
    return failures


def steady(method):
    return report(method, known_truth.CASES, lambda c, seed: known_truth.score(c, method, seed))


def seasonal(function):
    def score(case, seed):
        return known_seasons.score(case, function, seed=seed)

    return report(function.__name__, known_seasons.CASES, score)


if __name__ == "__main__":
    names = sys.argv[1:] or [*METHODS, "seasons"]
    failures = sum(steady(name) for name in names if name != "seasons")
    failures += sum(map(seasonal, known_seasons.FUNCTIONS)) if "seasons" in names else 0
    sys.exit(bool(failures))
