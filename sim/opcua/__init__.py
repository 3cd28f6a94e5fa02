"""The software PLC's OPC UA server."""
