"""The paragraphs under "How it was computed"."""

_PARAGRAPHS = {
    "timing": "In each period demand comes first, then deliveries, then the review. At or below "
    "the reorder point s, the (s, S) rule orders up to S.",
    "fill_rates": "The fill rate is the share of demanded units served from stock at once. The "
    "cycle fill rate is the mean of that share over replenishment cycles, and is usually higher.",
    "estimators": "β0 (initial) pretends that every order goes out at exactly s. SDP and LR "
    "correct it with curves fitted on simulated cases (Babiloni, Guijarro and Trapero, 2023). The "
    "exact figure solves the stock's Markov chain; it needs s < S - s and independent demand.",
    "other_estimators": "β0 (initial) is the textbook's estimate for this policy, or the one that "
    "it brings; cases where it is 0.5 or less are dropped too. SDP and LR correct it with fitted "
    "curves (Babiloni, Guijarro and Trapero, 2023).",
    "experiment": "Every case of the grid was simulated. Those with both fill rates above 0.5 "
    "were split 70/30 at random; the correctors were fitted on the first part and scored on the "
    "second.",
    "case_study": "Each SKU's history was replayed at several levels and lead times. Cases with "
    "both fill rates above 0.5 were split 70/30 by SKU; the correctors were fitted on the first "
    "part and scored on the second.",
    "evaluation": "The simulated figure draws each period independently from the item's demand "
    "distribution, with a 95% interval from low to high. The replayed one runs the history itself.",
    "calibrated": "Method calibrated: each SKU's demand is forecast from its level and any "
    "seasons, prices and promotions. Backtests inside this history show how much of a promise such "
    "plans delivered, and the levels are raised or lowered to match. Low to high holds about nine "
    "outcomes in ten.",
    "forecast": "Method forecast: each SKU's demand is forecast, and s is set by simulating it. "
    "The promise was not corrected by backtests.",
    "normal": "Method normal: the textbook formula, with normally distributed demand.",
    "exact": "Method exact: the figures are exact if each period's demand is drawn independently "
    "from the item's distribution. Demand that drifts or comes in runs will deliver less.",
    "simulation": "Method simulation: candidates were tried on common random numbers, and the "
    "answer confirmed on fresh ones. Demand is drawn independently each period.",
    "initial": "Method initial: the smallest s at which β0 reaches the target. Its fill rate here "
    "is from simulation.",
    "lr": "Method lr: a regression maps the target to the β0 to ask for. The fill rate here is "
    "from simulation.",
    "sdp": "Method sdp: the smallest s at which the smoothed correction of β0 reaches the target. "
    "The fill rate here is from simulation.",
    "backtest": "Each plan was made from earlier periods alone, and the later sales were replayed "
    "against it, with stock and open orders carried from plan to plan. Fill rates pool the units "
    "of all SKUs; low and high are a 95% bootstrap interval over SKUs.",
    "schedule": "A schedule has levels for each review, which move with the forecast.",
    "order": "With a target, an order cost or a fixed order size, an order follows the schedule's "
    "levels. Otherwise the stock at its arrival is simulated from the forecast, and units are "
    "added while they save more than they cost. Backtests inside this history set how much a "
    "shortage counts. The risk is the chance of losing a sale before a new order can arrive.",
    "policy": "A policy with values ran as it is. One without was tuned at each origin on a replay "
    "of the SKU's past, and promises what that replay delivered.",
    "scenario": "Each case was simulated in independent replications, on the same random numbers "
    "as the other cases. An expectation passes if the whole confidence interval meets it, fails "
    "if none of it does, and is otherwise undecided.",
    "analysis": "Measures come from the log alone. β0 uses the demand per period and the lead "
    "times seen in it; a bias is β0 less the achieved fill rate.",
    "comparison": "Open parameters were tuned by simulation. All policies then met the same fresh "
    "demand, so each difference from the best has a paired 95% interval. The optimum, where "
    "shown, is from value iteration.",
}
TOPICS = frozenset(_PARAGRAPHS)


def explained(*topics: str) -> list[str]:
    return [_PARAGRAPHS[topic] for topic in topics]
