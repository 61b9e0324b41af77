"""The built-in forecasters by name, and what the argument `forecaster` may be."""

import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from invsim.errors import InputError, one_of
from invsim.io.forecasts import open_forecasts

from .blend import Blend
from .contract import Forecaster
from .own import Checked, FromTable
from .smoother import Smoother

FORECASTERS: dict[str, Callable[[int, int], Forecaster]] = {
    "blend": Blend,
    "smoother": lambda seed, workers: Smoother(),
}
DEFAULT_FORECASTER = "blend"


def as_forecaster(value: object, seed: int, workers: int = 1) -> Forecaster:
    """The forecaster for None (the default), a name, a table or file, or a user's object."""
    value = DEFAULT_FORECASTER if value is None else value
    if isinstance(value, Blend | Smoother | Checked | FromTable):
        return value
    if isinstance(value, str) and (
        value in FORECASTERS or (value.isidentifier() and not Path(value).is_file())
    ):
        return FORECASTERS[one_of("forecaster", value, FORECASTERS)](seed, workers)
    if isinstance(value, str | os.PathLike | pd.DataFrame):
        return FromTable(open_forecasts(value), as_forecaster(None, seed, workers))
    if isinstance(value, type):
        raise InputError(f"forecaster is the class {value.__name__}. Give {value.__name__}().")
    if not callable(getattr(value, "forecast", None)):
        raise InputError(
            f"forecaster must be {', '.join(FORECASTERS)}, a table of forecasts, or an object "
            f"with a method forecast(history, periods), not {type(value).__name__}."
        )
    return Checked(value)
