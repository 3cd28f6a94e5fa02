"""The plant file: its schema and its reader."""

from config.plant.junction import JunctionConfig
from config.plant.line import LineConfig
from config.plant.plant import Plant, load_plant, parse_plant
from config.plant.plc import ModbusPlc, OpcUaPlc, PlcConfig

__all__ = [
    "JunctionConfig",
    "LineConfig",
    "ModbusPlc",
    "OpcUaPlc",
    "Plant",
    "PlcConfig",
    "load_plant",
    "parse_plant",
]
