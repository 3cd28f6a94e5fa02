"""`linepilot trial`: the real daemon against the software PLC, in virtual time."""
