"""The built-in forecasters by name, and what the argument `forecaster` may be."""

from .blend import Blend
from .contract import Forecaster
from .smoother import Smoother

FORECASTERS: dict[str, Forecaster] = {"blend": Blend(), "smoother": Smoother()}
DEFAULT_FORECASTER = "blend"
