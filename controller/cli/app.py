"""The commands and their options. Each imports its work only when it runs."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from controller.cli import plan_app
from controller.cli.options import Duration, Json, MaxRun, PlantFile, Protocol, Seed, Speed, positive

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"linepilot {version('linepilot')}")
        raise typer.Exit


@app.callback()
def linepilot(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Decides conveyor lanes and hoist moves beside a factory's PLCs. Start with: linepilot demo"""


@app.command()
def demo(
    protocol: Annotated[Protocol, Option(help="How the daemon talks to the simulator.")] = Protocol.MODBUS,
    speed: Speed = 100,
    duration: Duration = None,
    junction: Annotated[Path | None, Option(metavar="FILE", help="Run these items: a JSON problem or a table.")] = None,
    hoist: Annotated[Path | None, Option(metavar="FILE", help="Run these racks: a JSON problem.")] = None,
    lanes: Annotated[int | None, Option(metavar="N", help="Lanes for --junction; 3 for a table.")] = None,
    max_run: MaxRun = None,
    lookahead: Annotated[int | None, Option(metavar="N", help="Look-ahead for --junction; 10 for a table.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Run the daemon against the simulator, and sum up."""
    from config.problems.junction import JunctionFlags
    from controller.cli.demo import DemoFlags, demo

    flags = DemoFlags(
        protocol, speed, duration, junction, hoist, JunctionFlags(lanes, max_run, lookahead), seed, as_json
    )
    raise typer.Exit(0 if demo(flags) else 1)


@app.command()
def init(folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write them.")] = Path()) -> None:
    """Write an example plant and problems to start from."""
    from controller.cli.init import init

    init(folder)


@app.command()
def check(
    plant: PlantFile,
    connect: Annotated[bool, Option("--connect", help="Also read each PLC. Nothing is written.")] = False,
) -> None:
    """Check a plant file, and its PLCs."""
    from controller.cli.check import check

    raise typer.Exit(0 if check(plant, connect=connect) else 1)


@app.command()
def tags(
    plant: PlantFile,
    csv: Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the table as a CSV file.")] = None,
    st: Annotated[Path | None, Option("--st", metavar="DIR", help="Write each PLC's Structured Text here.")] = None,
) -> None:
    """Give the PLC programmer the address table and the function blocks."""
    from controller.cli.tags import write_tags

    write_tags(plant, csv, st)


@app.command()
def certificates(
    plant: PlantFile,
    fetch: Annotated[bool, Option("--fetch", help="Take a missing server certificate from the PLC itself.")] = False,
) -> None:
    """Make and show the certificates of secure OPC UA links."""
    from controller.cli.certificates import certificates

    raise typer.Exit(0 if certificates(plant, fetch=fetch) else 1)


@app.command()
def sim(
    plant: PlantFile,
    speed: Speed = 1,
    duration: Duration = None,
    seed: Seed = 0,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    quirk: Annotated[list[str] | None, Option(metavar="NAME", help="Play a device's fault, such as torn-read.")] = None,
    stall: Annotated[
        list[str] | None, Option(metavar="FROM-UNTIL", help="Halt the hoists for these simulated seconds: 600-780.")
    ] = None,
) -> None:
    """Run the software PLC alone, for any client."""
    from controller.cli.simulate import simulate

    simulate(plant, speed=speed, seed=seed, host=host, quirks=quirk or [], stalls=stall or [], duration_s=duration)


@app.command()
def run(
    plant: PlantFile,
    observe: Annotated[bool, Option("--observe", help="Write nothing; report what would be decided.")] = False,
) -> None:
    """Control the plant until stopped."""
    from controller.cli.run import run

    run(plant, observe=observe)


@app.command()
def status(plant: PlantFile, as_json: Json = False) -> None:
    """Show what a running daemon is doing."""
    from controller.cli.status import status

    raise typer.Exit(0 if status(plant, as_json=as_json) else 1)


@app.command()
def report(
    plant: PlantFile,
    rack: Annotated[str | None, Option(metavar="ID", help="One rack's record, by its number or order id.")] = None,
    hours: Annotated[float, positive("--hours", "The length of the shift.", "H")] = 8,
    until: Annotated[str | None, Option(metavar="TIME", help="Its end, as 2026-03-01T14:00; now if not given.")] = None,
    journal: Annotated[Path | None, Option(metavar="FILE", help="Read this journal, not the plant's own.")] = None,
    csv: Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write it as a CSV file.")] = None,
    html: Annotated[Path | None, Option("--html", metavar="FILE", help="Also write it as a printable page.")] = None,
    as_json: Json = False,
) -> None:
    """Sum up a shift, or give one rack's record."""
    from controller.cli.report import ReportFlags, report

    report(plant, ReportFlags(rack, hours, until, journal, csv, html, as_json))


@app.command()
def trial(
    plant: PlantFile,
    hours: Annotated[float, positive("--hours", "The length of the shift.", "H")] = 8,
    seed: Seed = 0,
    faults: Annotated[bool, Option("--faults", help="Draw faults and orders from the seed.")] = False,
    runs: Annotated[int, Option(min=1, max=100_000, metavar="N", help="Run this many seeds, from --seed on.")] = 1,
    journal: Annotated[Path | None, Option(metavar="FILE", help="Keep the trial's journal in this new file.")] = None,
    as_json: Json = False,
) -> None:
    """Play a shift in virtual time, judged by the simulator."""
    from controller.cli.trial.command import trial

    raise typer.Exit(0 if trial(plant, hours, seed, runs, journal, faults=faults, as_json=as_json) else 1)


app.add_typer(plan_app.app, name="plan")
