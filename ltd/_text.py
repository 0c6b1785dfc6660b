"""Reads JSON as people save and type it."""

import json
import math
import re
from collections import Counter
from typing import Any

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_MINUS = "\N{MINUS SIGN}"
_TOKEN = re.compile(
    r'(?P<string>"(?:[^"\\\n]|\\.)*")'
    r"|(?P<comment>(?://|#|```)[^\n]*|/\*.*?(?:\*/|\Z))"
    r"|(?P<comma>,(?=\s*[\]}]))"
    r"|(?P<space>[\N{NO-BREAK SPACE}\N{ZERO WIDTH NO-BREAK SPACE}\x1a])"
    rf"|(?<![\w.+-])(?P<number>{_MINUS}?{_NUMBER})(?![\w.+-])",
    re.DOTALL,
)


class Fields(dict[str, Any]):
    """A JSON object with its keys in lower case. `repeated` holds those that appear more than once."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        keys = [re.sub(r"[\s_-]+", "_", key.strip().lower()) for key, _ in pairs]
        super().__init__(zip(keys, (value for _, value in pairs), strict=True))
        self.repeated = {key for key, count in Counter(keys).items() if count > 1}


def decode(data: bytes) -> str:
    """The text, with Unix line ends."""
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(f"byte {error.start} is not valid {encoding}: the file is damaged or cut short") from None
        # Whatever the code page, all that counts is ASCII; but in East Asian ones a backslash can be half a character.
        text = data.decode("cp932" if re.search(rb"[\x81-\x9f]\\", data) else "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse(text: str) -> Any:
    """JSON, with comments, trailing commas, and numbers such as 1.5d-3, +1 and .5. Objects become Fields."""
    if not text.strip():
        raise ValueError("the file is empty")
    quoted: list[int] = []

    def repair(token: re.Match[str]) -> str:
        if token.lastgroup == "string":
            return token[0]
        if token.lastgroup != "number":
            return re.sub(r"[^\n]", " ", token[0])
        quoted.append(token.end())
        return f'"{token[0]}"'

    # Comments go first, since one may stand between a trailing comma and its bracket.
    bare = _TOKEN.sub(lambda token: repair(token) if token.lastgroup == "comment" else token[0], text)
    try:
        return json.loads(_TOKEN.sub(repair, bare), object_pairs_hook=Fields, strict=False)
    except RecursionError:
        raise ValueError("brackets are nested too deeply") from None
    except json.JSONDecodeError as error:
        position = error.pos
        for end in quoted:
            position -= 2 * (position >= end + 2)
        line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
        found = text[position : position + 20].split("\n")[0]
        where = f"at {found!r}" if text[position:].strip() else "at the end of the file, which may be cut short"
        raise ValueError(f"line {line}, column {column}: not valid JSON: {error.msg.lower()}, {where}") from None


def number(value: Any, place: str) -> float:
    """A finite number from its text; `parse` leaves every number as text."""
    text = value.strip().replace(_MINUS, "-") if isinstance(value, str) else ""
    if not re.fullmatch(_NUMBER, text) or not math.isfinite(result := float(text.lower().replace("d", "e"))):
        hint = "; write a decimal point, and no separator for thousands" if re.search(r"\d,\d", text) else ""
        raise ValueError(f"{place}: expected a finite number, found {shown(value)}{hint}")
    return result


def shown(value: Any) -> str:
    """A value in a message: short, and on one line."""
    if isinstance(value, list | dict):
        return f"a list of {len(value)}" if isinstance(value, list) else "an object"
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."
