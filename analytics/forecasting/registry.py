"""The built-in forecasters, by name."""

from .contract import Forecaster
from .smoother import Smoother

FORECASTERS: dict[str, Forecaster] = {"smoother": Smoother()}
DEFAULT_FORECASTER = "smoother"
