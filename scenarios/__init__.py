"""Scenario files, grids and their runner, the paper's study and the league table."""

from .experiment import Study, study
from .format.loading import bundled
from .format.schema import json_schema
from .league_table import League, league
from .runner.running import ScenarioRun, check, open_run, run

__all__ = [
    "League",
    "ScenarioRun",
    "Study",
    "bundled",
    "check",
    "json_schema",
    "league",
    "open_run",
    "run",
    "study",
]
