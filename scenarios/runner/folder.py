"""A run's folder: what was asked, the work finished so far, and the results."""

import hashlib
import json
import platform
import shutil
from collections.abc import Sequence
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from invsim.engines.batch import plan_runs, run_policies
from invsim.errors import InputError
from invsim.io.opening.text import read_text
from invsim.io.writing import replacing, write_table, write_text
from invsim.model.measures import FOR_POOLING

from ..format.cases import Case
from ..format.schema import ScenarioFile
from .jobs import joined
from .locations import network_rows
from .user_code import code_digest, named_files, plug_ins, reads_outside, user_files

FORMAT_VERSION = 2
TABLES = ("runs", "results", "expectations")
_OWN_FILES = ("scenario.json", "parts", "plugins", "results.csv", *(f"{t}.parquet" for t in TABLES))
_LOCATION_FILES = ("locations.parquet", "locations.csv")


class Record(BaseModel):
    """``run.json``: what a folder's results rest on, and whether they are complete."""

    format_version: int
    seed: int
    scenario_digest: str
    plugin_digest: str
    plugin_inputs: dict[str, str] = Field(default_factory=dict)
    versions: dict[str, str]
    finished: bool = False
    engines: tuple[str, ...] = ()


class RunFolder:
    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)

    def record(self) -> Record:
        file = self.path / "run.json"
        if not file.is_file():
            raise InputError(f"{self.path} has no run.json. Name a folder from simulate --out.")
        text = read_text(file)
        try:
            stored = json.loads(text)
            if stored["format_version"] <= FORMAT_VERSION:
                return Record.model_validate(stored)
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{file} is damaged. Run again into another folder.") from None
        raise InputError(f"{self.path} was written by a newer invsim. Upgrade invsim.")

    def begin(self, scenario: ScenarioFile, cases: Sequence[Case]) -> pd.DataFrame:
        """Claim the folder for this scenario, and return the runs that it already holds."""
        parts = plug_ins(case.system or case.network for case in cases)
        resolved = json.dumps(scenario.model_dump(exclude_none=True), indent=1, default=str)
        record = Record(
            format_version=FORMAT_VERSION,
            seed=scenario.seed,
            scenario_digest=hashlib.sha256(resolved.encode()).hexdigest(),
            plugin_digest=code_digest(parts),
            plugin_inputs=named_files(parts),
            versions={"python": platform.python_version()}
            | {name: version(name) for name in ("invsim", "numpy", "scipy", "numba", "simpy")},
        )
        if (self.path / "run.json").exists():
            self._renew_digest(record, scenario, cases)
            self._require_same(record)
        else:
            for name in _OWN_FILES + (_LOCATION_FILES if scenario.network else ()):
                if (self.path / name).exists():
                    raise InputError(f"{self.path} already holds {name}. Choose an empty folder.")
            self._save_record(record)
        runs = self._finished_runs()
        if len(runs) and reads_outside(parts):
            self._require_repeatable(scenario, cases, runs)
        write_text(resolved + "\n", self.path / "scenario.json")
        for file in user_files(parts):
            with replacing(self.path / "plugins" / file.name) as draft:
                shutil.copyfile(file, draft)
        return runs

    def _renew_digest(self, record: Record, scenario: ScenarioFile, cases: Sequence[Case]) -> None:
        """Release 0.1.0 digested plug-ins otherwise, so its folders go by their copies and runs."""
        old = self.record()
        if "plugin_inputs" in old.model_fields_set or old.scenario_digest != record.scenario_digest:
            return
        files = user_files([case.system.policy for case in cases if case.system])
        copies = {copy.name: copy.read_bytes() for copy in (self.path / "plugins").glob("*.py")}
        if files and copies == {file.name: file.read_bytes() for file in files}:
            self._require_repeatable(scenario, cases, self._finished_runs())
            old.plugin_digest, old.plugin_inputs = record.plugin_digest, record.plugin_inputs
            self._save_record(old)

    def _require_same(self, record: Record) -> None:
        old = self.record()
        if old.scenario_digest != record.scenario_digest:
            raise self._mixed("another scenario or seed")
        if old.plugin_digest != record.plugin_digest:
            raise self._mixed("other plug-in code or data")
        if not old.finished and old.versions != record.versions:
            raise self._mixed("other versions of invsim or its libraries")
        for name, digest in old.plugin_inputs.items():
            if record.plugin_inputs.get(name, digest) != digest:
                raise self._mixed(f"another version of {name}, which a plug-in reads")

    def _require_repeatable(
        self, scenario: ScenarioFile, cases: Sequence[Case], runs: pd.DataFrame
    ) -> None:
        """Nothing lists all that a plug-in may read as it runs, so repeat a run of each case."""
        stored = runs[runs["replication"] == 0].set_index("case")
        for case in cases:
            if case.network and case.number in stored.index:
                rows = network_rows(scenario, case.network, case.number, range(1)).set_index("case")
                if not rows.equals(stored.loc[[case.number], rows.columns]):
                    raise self._mixed("a plug-in that now acts otherwise")
            if case.system and case.number in stored.index:
                run = plan_runs(case.system, scenario.periods, scenario.warmup, scenario.seed, [0])
                now = run_policies(case.system, [case.system.policy], run, "simpy").measures
                names = [name for name in now if name not in FOR_POOLING]
                again = [now[name].item() for name in names]
                if not np.array_equal(stored.loc[case.number, names], again, equal_nan=True):
                    raise self._mixed("a plug-in that now acts otherwise")

    def _mixed(self, cause: str) -> InputError:
        return InputError(
            f"{self.path} holds results of {cause}, and results are never mixed. "
            "Choose another folder, or delete this one."
        )

    def _finished_runs(self) -> pd.DataFrame:
        tables = []
        for file in [self.path / "runs.parquet", *(self.path / "parts").glob("case_*.parquet")]:
            try:
                tables.append(pd.read_parquet(file))
            except (OSError, ValueError):  # absent, or cut short by a power failure: do it again
                continue
        runs = joined(tables)
        return runs.drop_duplicates(
            [key for key in ("case", "replication", "location") if key in runs]
        )

    def add(self, runs: pd.DataFrame) -> None:
        if len(runs):
            write_table(runs, self.path / "parts" / f"case_{runs['case'].min()}.parquet")

    def finish(self, tables: dict[str, pd.DataFrame], engines: tuple[str, ...]) -> None:
        for name in TABLES:
            write_table(tables[name], self.path / f"{name}.parquet")
        write_table(tables["results"], self.path / "results.csv")
        for name in _LOCATION_FILES if tables["locations"] is not None else ():
            write_table(tables["locations"], self.path / name)
        record = self.record()
        record.finished, record.engines = True, engines or record.engines
        self._save_record(record)
        shutil.rmtree(self.path / "parts", ignore_errors=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        if not self.record().finished:
            raise InputError(f"The run in {self.path} is not finished. Run it again to resume.")
        try:
            tables = {name: pd.read_parquet(self.path / f"{name}.parquet") for name in TABLES}
            if "location" in tables["runs"]:
                tables["locations"] = pd.read_parquet(self.path / "locations.parquet")
            return tables
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path} is damaged ({error}). Run it again.") from None

    def _save_record(self, record: Record) -> None:
        write_text(record.model_dump_json(indent=1) + "\n", self.path / "run.json")
