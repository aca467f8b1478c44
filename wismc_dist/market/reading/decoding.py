"""From a text file's bytes to UTF-8."""

import codecs
import re

from charset_normalizer import from_bytes

from wismc_dist.errors import InputError
from wismc_dist.market.reading.vocabulary import role_of

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "cp1251",
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
    "cp1250",
    "cp1254",
    "koi8-r",
    "cp866",
    "mac-roman",
    "cp850",
)
_TOP = 2**14


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """Return the text in UTF-8 without a byte-order mark, and the encoding that it was in."""
    encoding = encoding or _detect(data)
    try:
        if encoding != "utf-8" or not data.isascii():
            data = data.decode(encoding).replace("\ufeff", "").encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not in {encoding}. Name the right --encoding.") from None
    if b"\0" in (data := data.rstrip(b"\0\x1a"))[:_TOP]:
        raise InputError("it is binary data of no known format. Save it as CSV, or name its --encoding.")
    return data, encoding


def _detect(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    top = data[:_TOP]
    if top.count(0) > len(top) / 4:
        return "utf-16-le" if top[1::2].count(0) > top[::2].count(0) else "utf-16-be"
    if data.isascii() or _fits(data, "utf-8"):
        return "utf-8"
    letters = re.sub("[\0-\x7f]+", "", data.decode(errors="replace"))
    if letters.count("\ufffd") < len(letters) / 10:  # UTF-8 with a stray byte, which decoding will point at
        return "utf-8"
    # Digits are the same in every code page. The right one makes column names of the rest.
    known = {page: _known_words(top.decode(page, "ignore")) for page in _CODE_PAGES}
    for page in sorted(known, key=lambda page: -known[page]):
        if known[page] > min(known.values()) and _fits(data, page):
            return page

    foreign = b"\n".join(re.findall(rb"(?m)^.*[\x80-\xff].*$", data[: 2**20])[:200])
    if not re.search(rb"[\x80-\xff]{3}", foreign) and _fits(data, "cp1252"):  # lone accents are Western
        return "cp1252"
    guess = from_bytes(foreign, cp_isolation=list(_CODE_PAGES)).best()
    return guess.encoding if guess and _fits(data, guess.encoding) else "latin-1"


def _known_words(text: str) -> int:
    return sum(bool(role_of(word)[0]) for word in set(re.findall(r"[^\W\d]+", text)) if len(word) > 1)


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
