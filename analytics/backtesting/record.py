"""How plans made as one was just asked for did on the same history's past."""

import warnings
from dataclasses import fields

import numpy as np

from invsim.errors import InputError, InvsimWarning

from ..forecasting.windows import HELD_OUT
from ..methods.contract import Context, Method
from ..planning.request import Request
from .rolling import Backtest, backtest

MOST_SKUS, MOST_ORIGINS = 1000, 4


def track_record(request: Request, method: Method, context: Context) -> Backtest | InputError:
    """A backtest of the same settings on a sample of the SKUs, or the reason that there is none."""
    history, items = context.catalogue.history, context.catalogue.chosen
    if history is None:
        return InputError("A backtest needs a sales history.")
    if request.corrector or context.catalogue.measure != "fill_rate":
        return InputError("A backtest scores the fill rate, and fits its own correctors.")
    ranked = sorted(items, key=lambda item: (np.nan_to_num(item.mean_demand), item.sku))
    step = -(-len(ranked) // (MOST_SKUS if method.looks_ahead else MOST_SKUS // 10))
    windows = round(HELD_OUT * history.quantities.shape[1] / context.horizon)
    others = {"method", "measure", "corrector", "horizon", "only", "future"}
    settings = {f.name: getattr(request, f.name) for f in fields(request) if f.name not in others}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InvsimWarning)  # the plan has given them already
            return backtest(
                history,
                method=method.name,
                origins=min(max(windows, 1), MOST_ORIGINS),
                only=[item.sku for item in ranked[step // 2 :: step]],
                **settings,
            )
    except InputError as error:
        return error
