"""The example plant and problems that come with linepilot."""

from pathlib import Path

FOLDER = Path(__file__).parent
PLANT = FOLDER / "plant.toml"
UNIT = FOLDER / "linepilot@.service"
