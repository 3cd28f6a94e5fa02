"""The kinds of value that several sections of a plant file share."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, ValidationInfo

from config.errors import BadInput, shown
from config.text import decode, read_bytes


def _name(text: str) -> str:
    if not text or len(text) > 64 or not text.isprintable() or text != text.strip():
        raise ValueError(f"{shown(text)} must be 1 to 64 printable characters, with no space at either end")
    return text


def _identifier(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", text) or len(text) > 24:
        raise ValueError(
            f"{shown(text)} becomes part of PLC tag names: use up to 24 ASCII letters, digits "
            "and single underscores, beginning with a letter"
        )
    return text


def _host(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*|[0-9a-fA-F.]*(:[0-9a-fA-F.]*){2,7}", text, re.ASCII):
        raise ValueError(f"{shown(text)} is not a host name or an IP address; give the port under `port`")
    return text


def _beside_plant_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not value or not value.isprintable():
        raise ValueError(f"should be a file name in quotes, not {shown(value)}")
    return Path((info.context or {}).get("folder", ".")) / value


Name = Annotated[str, AfterValidator(_name)]
Identifier = Annotated[str, AfterValidator(_identifier)]
Host = Annotated[str, AfterValidator(_host)]
File = Annotated[Path, BeforeValidator(_beside_plant_file)]
Port = Annotated[int, Field(ge=1, le=65535)]
Code = Annotated[int, Field(ge=1, le=65534)]
Weight = Annotated[float, Field(gt=0, le=1e9)]
# A day at most, which keeps every planned time far inside the PLC's 32-bit millisecond clock.
MOST_SECONDS = 86_400
Seconds = Annotated[float, Field(ge=0, le=MOST_SECONDS)]
Period = Annotated[float, Field(ge=0.01, le=MOST_SECONDS)]
Cost = Annotated[float, Field(ge=0, le=1e9)]
CostOrTable = Annotated[
    Annotated[Cost, Tag("one cost")] | Annotated[dict[str, dict[str, Cost]], Tag("cost table")],
    Discriminator(lambda value: "cost table" if isinstance(value, dict) else "one cost"),
]


def read_secret(what: str, file: Path | None, variable: str | None) -> str | None:
    """A password or token from a file or an environment variable. The plant file never holds one."""
    if file is not None:
        secret, source = decode(read_bytes(file), file).strip("\n"), str(file)
    elif variable is not None:
        secret, source = os.environ.get(variable, ""), f"the environment variable {variable}"
    else:
        return None
    if not secret:
        raise BadInput(f"{source} should hold the {what}, but is empty or not set")
    return secret
