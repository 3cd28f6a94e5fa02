"""The `plan` commands and their options. Each imports its work only when it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from controller.cli.options import DecimalMark, Json, MaxRun, Seed, positive

app = typer.Typer(no_args_is_help=True, help="Plan one problem from a file.", rich_markup_mode=None)

File = Annotated[Path, Argument(metavar="FILE", help="A JSON problem, or a CSV or xlsx table.", show_default=False)]
TimeLimit = Annotated[float, positive("--time-limit", "Search for at most this many seconds.", "S")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the plan as a CSV file.")]
Chart = Annotated[Path | None, Option("--chart", metavar="FILE", help="Also draw it, as a .svg or .html file.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The text's encoding, if it is misjudged: cp949, say.")]
Decimal = Annotated[DecimalMark | None, Option(help="The decimal mark, where a table leaves it in doubt.")]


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
) -> None:
    """Give each item of a sequence its lane."""
    from controller.cli.plan.junction import plan_junction
    from controller.cli.plan.request import Request

    request = Request(file, method, time_limit, seed, as_json, csv, chart, encoding, decimal)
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
