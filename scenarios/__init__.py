"""Scenario files, grids and their runner, and the paper's study."""

from invsim.scenarios.experiment import Study, study
from invsim.scenarios.loading import bundled
from invsim.scenarios.running import ScenarioRun, check, open_run, run
from invsim.scenarios.schema import json_schema

__all__ = ["ScenarioRun", "Study", "bundled", "check", "json_schema", "open_run", "run", "study"]
