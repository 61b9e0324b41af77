"""Scenario files, grids and their runner, and the paper's study."""

from .experiment import Study, study
from .format.loading import bundled
from .format.schema import json_schema
from .runner.running import ScenarioRun, check, open_run, run

__all__ = ["ScenarioRun", "Study", "bundled", "check", "json_schema", "open_run", "run", "study"]
