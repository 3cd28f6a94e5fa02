"""`linepilot init`: copies the examples."""

from pathlib import Path

from config import examples
from config.errors import BadInput
from controller.cli.terminal import say


def init(folder: Path) -> None:
    plant = folder / examples.PLANT.name
    if plant.exists():
        raise BadInput(f"{plant} exists already, and was left as it is; name another folder")
    problems = [path for path in sorted(examples.FOLDER.iterdir()) if path.suffix in (".csv", ".json", ".xlsx")]
    try:
        (folder / "examples").mkdir(parents=True, exist_ok=True)
        for source, target in [
            (examples.PLANT, plant),
            (examples.UNIT, folder / examples.UNIT.name),
            *((path, folder / "examples" / path.name) for path in problems),
        ]:
            if not target.exists():
                target.write_bytes(source.read_bytes())
    except OSError as error:
        raise BadInput(f"{error.filename}: cannot write it: {error.strerror}") from None
    say(
        f"Wrote {plant}, a systemd unit, and problems for `linepilot plan` in {folder / 'examples'}. Next:",
        f"  linepilot check {plant}",
        f"  linepilot sim {plant}      and, in a second terminal,",
        f"  linepilot run {plant}",
    )
