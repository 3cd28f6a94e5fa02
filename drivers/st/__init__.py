"""The PLC's half of the contract, as IEC 61131-3 Structured Text. The .st files are templates."""

from drivers.st.program import structured_text

__all__ = ["structured_text"]
