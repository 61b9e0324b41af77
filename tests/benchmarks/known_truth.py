"""Every method on every catalogue of tests/known_truth.py. Name methods to run only those."""

import sys

from invsim.analytics.methods.registry import METHODS
from tests.known_truth import CASES, score


def main(methods):
    failures = 0
    for method in methods:
        scores = []
        for seed, case in enumerate(CASES):
            scores.append(result := score(case, method, seed))
            holds = result.keeps_its_promise and result.covers
            failures += not holds
            print(
                f"{'pass' if holds else 'FAIL'} {method:10} ok {result.ok:4.0%}  miss "
                f"{result.miss:+.3f} ± {result.error:.3f}  in range {result.in_range:4.0%}  {case}",
                flush=True,
            )
        held = sum(each.in_range * each.rows for each in scores) / sum(e.rows for e in scores)
        print(f"{method}: the range held {held:.1%} of all outcomes\n")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(sys.argv[1:] or METHODS)))
