"""What a trial tells an engineer. The figures are the simulator's, not the daemon's."""

from typing import Any

from controller.cli.old_rule import against_old_rule, old_rule_changeovers
from controller.cli.terminal import print_table, say
from controller.wording import counted
from rules.junction.problem import grouping_ratio
from sim.conveyor import Conveyor
from sim.tanks import Tanks
from sim.virtual.judge import BREACHES

TOTALS = ("items", "fallbacks", "changeovers", "racks_done", "racks_cut_short", "excused_violations", *BREACHES)


def junction_figures(conveyor: Conveyor) -> dict[str, Any]:
    items, changeovers = conveyor.counts["items"], conveyor.counts["changeovers"]
    return {
        "items": items,
        "changeovers": changeovers,
        "plant_rule_changeovers": old_rule_changeovers(conveyor),
        "grouping_ratio": round(grouping_ratio(items, changeovers), 2),
    }


def line_figures(tanks: Tanks, duration_ms: int) -> dict[str, Any]:
    use = {}
    for number, station in enumerate(tanks.config.stations, 1):
        if station.places:
            standing_ms = sum(duration_ms - rack.since_ms for rack in tanks.racks if rack.station == number)
            use[station.name] = round((tanks.tank_ms[number] + standing_ms) / duration_ms / station.places, 3)
    hoist_use, done = round(tanks.hoist.busy_ms / duration_ms, 3), tanks.counts["racks_done"]
    return {
        "racks_done": done,
        "racks_per_hour": round(done * 3_600_000 / duration_ms, 2),
        "racks_waiting": sum(slot.rack > 0 and not slot.step for slot in tanks.program.slots),
        "hoist_use": hoist_use,
        "tank_use": use,
        "bottleneck": max([("the hoist", hoist_use), *use.items()], key=lambda pair: pair[1])[0],
    }


def print_outcome(outcome: dict[str, Any]) -> None:
    for name, part in outcome.get("junctions", {}).items():
        say(
            f"Junction {name}: {counted(part['items'], 'item')}, grouping ratio {part['grouping_ratio']}",
            f"  {against_old_rule(part['changeovers'], part['plant_rule_changeovers'])}",
            "",
        )
    for name, part in outcome.get("lines", {}).items():
        say(
            f"Line {name}: {counted(part['racks_done'], 'rack')} in the shift, {part['racks_per_hour']} an hour; "
            f"{part['racks_waiting']} still waiting. The bottleneck is {part['bottleneck']}."
        )
        use = {"Hoist": part["hoist_use"]}.items(), part["tank_use"].items()
        print_table(
            ("", "In use>", ""), [(n, f"{share:.0%}", "#" * round(30 * share)) for pairs in use for n, share in pairs]
        )
    if outcome["faults"]:
        say("Faults: " + ", ".join(f"{count} {kind}" for kind, count in outcome["faults"].items()), "")
    print_table(
        ("Counted by the simulator, to the last rack out", "Count>"),
        [(k.replace("_", " "), outcome[k]) for k in TOTALS],
    )
    say(*outcome["findings"], "Passed." if outcome["passed"] else "FAILED.")
