"""Options that several commands share, so that each has one name and one help text."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
Report = Annotated[Path | None, Option(help="Also write a self-contained HTML page here.")]
Seed = Annotated[int, Option(min=0, help="Seed of the random numbers.")]
Workers = Annotated[int | None, Option(min=1, help="Processes to use.", show_default="all cores")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", help="A Python file with your policies or other parts."),
]
LeadTime = Annotated[
    str | None, Option(help="Periods from order to delivery, or with a unit: 10d, 2w.")
]
Target = Annotated[float | None, Option(help="The service to reach, such as 0.95.")]
HoldingCost = Annotated[float, Option(help="Per unit on hand and period.")]
OrderCost = Annotated[float, Option(help="Per order.")]
Measure = Annotated[str, Option(help="fill_rate, cycle_fill_rate or cycle_service_level.")]
Demand = Annotated[
    str | None,
    Option(help="Instead of a file: poisson(5), negative_binomial(2, 0.5) or discrete(0.3, 0.7)."),
]
DemandFile = Annotated[
    Path | None, Argument(metavar="FILE", help="A sales history or an event log; - for stdin.")
]
Skus = Annotated[list[str] | None, Option("--only", help="Keep only this SKU. May be repeated.")]
Fit = Annotated[
    str,
    Option(help="To fit to a history: empirical, poisson, negative_binomial or zero_inflated."),
]
CorrectorFile = Annotated[
    Path | None, Option("--corrector", help="A corrector that invsim study saved.")
]
ItemsFile = Annotated[
    Path | None,
    Option("--items", help="A table of settings per SKU, such as lead_time and pack_size."),
]
TableOut = Annotated[
    Path | None, Option("--out", help="Save the whole table: .csv, .xlsx, .parquet or .json.")
]
Periods = Annotated[int | None, Option(help="Periods in each replication.")]
Replications = Annotated[int | None, Option(help="Independent runs.")]
ScenarioSeed = Annotated[int | None, Option(help="Seed of the random numbers.")]
