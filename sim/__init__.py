"""The software PLC: physics, the PLC program, its servers, and the record of what happened."""
