"""The `plan` commands and their options. Each imports its work only when it runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Argument, Option

from controller.cli.options import DecimalMark, Json, MaxRun, Seed, positive

if TYPE_CHECKING:
    from config.tables import Dialect

app = typer.Typer(no_args_is_help=True, help="Plan one problem from a file.", rich_markup_mode=None)

File = Annotated[Path, Argument(metavar="FILE", help="A JSON problem, or a CSV or xlsx table.", show_default=False)]
TimeLimit = Annotated[float, positive("--time-limit", "Search for at most this many seconds.", "S")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the plan as a CSV file.")]
Chart = Annotated[Path | None, Option("--chart", metavar="FILE", help="Also draw it, as a .svg or .html file.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The text's encoding, if it is misjudged: cp949, say.")]
Decimal = Annotated[DecimalMark | None, Option(help="The decimal mark, where a table leaves it in doubt.")]
SheetName = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet to plan, where several would do.")]


def _dialect(encoding: str | None, decimal: DecimalMark | None, sheet: str | None) -> "Dialect":
    from config.tables import Dialect

    return Dialect(encoding, cast(Any, decimal), sheet)


def _method(*methods: str) -> Any:
    return Option("--method", metavar="M", help=f"One of {', '.join(methods)}.")


@app.command()
def junction(
    file: File,
    method: Annotated[str, _method("rolling", "han", "plant", "optimal")] = "rolling",
    lanes: Annotated[str | None, Option(metavar="N", help="Lanes; 3 for a table. To compare: 2-5 or 2,4.")] = None,
    max_run: MaxRun = None,
    lookahead: Annotated[
        str | None, Option(metavar="N", help="Items seen ahead; 10 for a table. To compare: 0,5,10.")
    ] = None,
    changeover: Annotated[str | None, Option(metavar="COST|FILE", help="One cost, or a color-to-color table.")] = None,
    column: Annotated[
        str | None, Option(metavar="HEADER", help="The table's color column, if it is not found.")
    ] = None,
    compare: Annotated[bool, Option("--compare", help="Compare all methods, over the given ranges.")] = False,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    as_json: Json = False,
    csv: Csv = None,
    chart: Chart = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Give each item of a sequence its lane."""
    from controller.cli.plan.junction import plan_junction
    from controller.cli.plan.request import Request

    request = Request(file, method, time_limit, seed, as_json, csv, chart, _dialect(encoding, decimal, sheet))
    plan_junction(request, lanes, max_run, lookahead, changeover, column, compare=compare)


@app.command()
def hoist(
    file: Annotated[Path, Argument(metavar="FILE", help="A JSON problem.", show_default=False)],
    method: Annotated[str, _method("search", "simpbnb", "exact")] = "search",
    bratio: Annotated[float, Option(metavar="SHARE", help="simpbnb: the share of the depth in which it branches.")] = 1,
    time_limit: TimeLimit = 5,
    seed: Seed = 0,
    as_json: Json = False,
    csv: Csv = None,
    chart: Chart = None,
) -> None:
    """Order and time the moves of a plating line's hoist."""
    from controller.cli.plan.hoist import plan_hoist
    from controller.cli.plan.request import Request

    is_legal = plan_hoist(Request(file, method, time_limit, seed, as_json, csv, chart), bratio)
    raise typer.Exit(0 if is_legal else 1)


@app.command()
def ink(
    file: File,
    method: Annotated[str, _method("search", "two-opt", "exact")] = "search",
    containers: Annotated[int | None, Option(min=1, metavar="N", help="The press's ink containers.")] = None,
    cleaning: Annotated[str | None, Option(metavar="COST|FILE", help="One cost, or a color-to-color table.")] = None,
    loaded: Annotated[str | None, Option(metavar="COLORS", help="What the containers hold now: C,M,-,K.")] = None,
    step_size: Annotated[int, Option(metavar="N", help="two-opt: the jobs in one window.")] = 2,
    time_limit: TimeLimit = 5,
    seed: Seed = 0,
    as_json: Json = False,
    csv: Csv = None,
    chart: Chart = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Order a press's jobs, and fill its ink containers."""
    from config.problems.ink import InkFlags
    from controller.cli.plan.ink import plan_ink
    from controller.cli.plan.request import Request

    request = Request(file, method, time_limit, seed, as_json, csv, chart, _dialect(encoding, decimal, sheet))
    plan_ink(request, InkFlags(containers, cleaning, loaded), step_size)


@app.command()
def gravure(
    file: File,
    method: Annotated[str, _method("similarity", "search")] = "similarity",
    current: Annotated[str | None, Option(metavar="JOB", help="The job that is on the press now.")] = None,
    gamma: Annotated[float, Option(metavar="G", help="Each unit weighs this much of the one before it.")] = 0.9,
    alpha: Annotated[
        str, Option(metavar="A,A,A,A", help="What a unit forfeits if unchanged, removed, added and changed.")
    ] = "0,0.1,0.3,0.6",
    tie_break: Annotated[
        str, Option(metavar="RULE", help="Of jobs alike, which quantity goes first: largest, smallest or entered.")
    ] = "largest",
    first_job: Annotated[
        str, Option(metavar="RULE", help="With no current job, which is first: largest, smallest or entered.")
    ] = "largest",
    time_limit: TimeLimit = 5,
    seed: Seed = 0,
    as_json: Json = False,
    csv: Csv = None,
    chart: Chart = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Order a gravure press's jobs by how alike their colors are."""
    from controller.cli.plan.gravure import plan_gravure
    from controller.cli.plan.request import Request

    request = Request(file, method, time_limit, seed, as_json, csv, chart, _dialect(encoding, decimal, sheet))
    plan_gravure(request, current, gamma, alpha, tie_break, first_job)


@app.command()
def furnace(
    file: File,
    method: Annotated[str, _method("search", "mip")] = "search",
    furnaces: Annotated[
        str | None, Option(metavar="LIST|FILE", help="Capacities, as 150,100 or Big=150,Small=60; or a table of them.")
    ] = None,
    max_extra_hours: Annotated[
        float | None, Option(metavar="H", help="Heat no part more than this much longer than its own time.")
    ] = None,
    policy: Annotated[
        str, Option(metavar="P", help="Plan all at once, grouped by heat time, or in weekly shares.")
    ] = "all",
    group_size: Annotated[int, Option(metavar="N", help="grouped: the products in one group.")] = 4,
    weeks: Annotated[int, Option(metavar="N", help="weekly: the number of shares.")] = 4,
    compare: Annotated[bool, Option("--compare", help="Compare the policies all, grouped and weekly.")] = False,
    time_limit: TimeLimit = 10,
    seed: Seed = 0,
    as_json: Json = False,
    csv: Csv = None,
    chart: Chart = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Load parts into furnaces, so that the last load ends early."""
    from controller.cli.plan.furnace import FurnaceFlags, plan_furnace
    from controller.cli.plan.request import Request

    request = Request(file, method, time_limit, seed, as_json, csv, chart, _dialect(encoding, decimal, sheet))
    plan_furnace(request, FurnaceFlags(furnaces, max_extra_hours, policy, group_size, weeks, compare))
