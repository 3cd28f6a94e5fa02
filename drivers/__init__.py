"""The wire: the PLC contract, and the transports that carry it."""
