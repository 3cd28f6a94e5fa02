"""Names what is wrong with a PLC's header."""

from drivers.contract import MAGIC, VERSION, Header
from drivers.layout import Layout
from drivers.transport import Mismatch


def verify_header(layout: Layout, header: Header) -> None:
    if header.magic != MAGIC:
        raise Mismatch(
            f"its header begins {header.magic:#010x}, not {MAGIC:#010x}; "
            "load the program that `linepilot tags` writes, and put the PLC in RUN"
        )
    if header.version != VERSION:
        fix = "upgrade linepilot" if header.version > VERSION else "load the blocks that `linepilot tags` writes"
        raise Mismatch(f"it speaks contract version {header.version} and this linepilot version {VERSION}; {fix}")
    if header.digest != layout.digest:
        raise Mismatch(
            f"its layout digest is {header.digest:#010x} and the plant file's is {layout.digest:#010x}: "
            "either host and port lead to another line's PLC, or the plant file changed and the PLC needs "
            "the blocks that `linepilot tags` writes now"
        )
