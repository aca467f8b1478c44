"""Keeping credentials out of whatever is stored or shown."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_SECRET_KEY = re.compile("key|secret|token|pass|credential|auth|connection_string", re.IGNORECASE)


def scrub(text: str, options: Mapping[str, Any] | None = None) -> str:
    """Remove the login and the query from each URL in a text, and every secret among the options."""
    text = re.sub(r"(?<=://)[^/\s@:]*:[^\s@]*@|(?<=://)[^/\s]*@", "", text)
    text = re.sub(r"(://[^\s?'\"]*)\?[^\s'\"]*=[^\s'\"]*", r"\1", text)
    for secret in _secrets(options or {}):
        text = text.replace(secret, "***")
    return text


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif isinstance(value, str) and len(value) > 3 and _SECRET_KEY.search(key):
            yield value
