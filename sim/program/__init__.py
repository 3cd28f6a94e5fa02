"""The PLC's half of the contract.

It mirrors the Structured Text in drivers/st statement for statement, and a test holds the two to
the same outputs. That is why it reads more like a PLC program than like Python.
"""
