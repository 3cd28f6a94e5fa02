"""The transport that a PLC's settings call for."""

from config.plant import ModbusPlc
from drivers.layout import Layout
from drivers.modbus import ModbusTransport
from drivers.transport import Transport


def transport_for(layout: Layout, *, thorough: bool = False) -> Transport:
    """With `thorough`, a failed connect takes its time to find out why."""
    if isinstance(layout.plc, ModbusPlc):
        return ModbusTransport(layout, layout.plc, thorough=thorough)
    from drivers.opcua.transport import OpcUaTransport

    return OpcUaTransport(layout, layout.plc, thorough=thorough)
