"""Reads and writes durations, sizes and addresses as people type them, such as `30s` or `2GiB`."""

import math
import re
from decimal import Decimal
from typing import Final

from nucleid.core.base.events import SECOND

_SECONDS: Final = {"w": 604800, "d": 86400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}
_LONGEST: Final = 10_000 * 365 * 86400
_AMOUNT: Final = r"(\d+(?:\.\d+)?) *"


def parse_duration(text: str) -> float:
    """Seconds, from `250ms`, `30s`, `1.5h` or `1d12h`. A bare number is seconds."""
    text = text.strip()
    if re.fullmatch(_AMOUNT, text):
        text += "s"
    part = _AMOUNT + "(ms|[wdhms]) *"
    if not re.fullmatch(f"(?:{part})+", text):
        raise ValueError("write a number with ms, s, m, h, d or w, as in 30s or 7d")
    seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(part, text))
    if seconds > _LONGEST:
        raise ValueError("write a duration below 10,000 years")
    return round(seconds, 6)


def parse_period(text: str) -> float:
    if (seconds := parse_duration(text)) < 0.001:
        raise ValueError("write a duration of 1ms or more")
    return seconds


def format_duration(seconds: float) -> str:
    for unit in "dhm":
        if seconds and seconds % _SECONDS[unit] == 0:
            return f"{seconds // _SECONDS[unit]:.0f}{unit}"
    return f"{seconds:.6f}".rstrip("0").rstrip(".") + "s"


def parse_size(text: str) -> int:
    """Bytes, from `4096`, `500MB` or `2GiB`."""
    match = re.fullmatch(_AMOUNT + "(?:([kmgt])(i)?)?b?", text.strip().lower())
    if not match:
        raise ValueError("write a size such as 500MB or 2GiB")
    amount, prefix, binary = match.groups()
    power = "kmgt".index(prefix) + 1 if prefix else 0
    return int(Decimal(amount) * (1024 if binary else 1000) ** power)


def format_size(size: float) -> str:
    return f"{size / 1e9:.1f}GB" if size >= 1e9 else f"{size / 1e6:.0f}MB"


def parse_count(text: str) -> int:
    if not re.fullmatch(r"[0-9][0-9_]{0,12}", text.strip()) or not 0 < int(text) < 2**31:
        raise ValueError("write a whole number from 1 to 2147483647")
    return int(text)


def parse_speed(text: str) -> float:
    is_number = re.fullmatch(r"\d+(?:\.\d+)?(?:e[+-]?\d+)? *x?", text)
    if not is_number or not 0 < float(text.rstrip("x")) < math.inf:
        raise ValueError("write how many times faster than real time, as in 3600")
    return float(text.rstrip("x"))


def parse_address(text: str) -> tuple[str, int]:
    """A port alone, or `:PORT`, means loopback."""
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ValueError("write HOST:PORT, as in 127.0.0.1:8347, with a port up to 65535")
    return host or "127.0.0.1", int(port)


def parse_host_name(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+|\*", text, re.ASCII):
        raise ValueError("write one name with no scheme or port, such as graph.example.org, or *")
    return text


def parse_origin(text: str) -> str:
    """As a browser sends it: in lower case, with no path, and with no port that is the default."""
    origin = text.lower().removesuffix("/")
    if not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-f:]+\])(:\d+)?", origin, re.ASCII):
        raise ValueError("write a scheme and a name with no path, such as https://app.example.org")
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")


def parse_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def parse_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise ValueError("write NAME=VALUE")
    return name, value


def microseconds(seconds: float | None) -> int:
    return round((seconds or 0) * SECOND)
