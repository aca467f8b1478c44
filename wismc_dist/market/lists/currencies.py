"""The signs and codes of currencies."""

import re

_CODES = (
    "AED|ARS|AUD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KRW|KWD|MXN|MYR|NGN|NOK|"
    "NZD|PHP|PKR|PLN|QAR|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
_SIGNS = {  # what each may mean, the usual meaning first
    "$": ("USD", "AUD", "CAD", "HKD", "NZD", "SGD", "TWD", "MXN", "ARS", "CLP", "COP"),
    "¥": ("JPY", "CNY", "CNH"),
    "KR": ("SEK", "NOK", "DKK", "ISK"),
    "RS": ("INR", "PKR"),
    "US$": ("USD",),
    "HK$": ("HKD",),
    "A$": ("AUD",),
    "AU$": ("AUD",),
    "C$": ("CAD",),
    "CA$": ("CAD",),
    "NZ$": ("NZD",),
    "S$": ("SGD",),
    "NT$": ("TWD",),
    "R$": ("BRL",),
    "CN¥": ("CNY",),
    "RMB": ("CNY",),
    "€": ("EUR",),
    "£": ("GBP",),
    "₹": ("INR",),
    "₩": ("KRW",),
    "₽": ("RUB",),
    "₺": ("TRY",),
    "₪": ("ILS",),
    "ZŁ": ("PLN",),
}
_LETTER = r"[^\W\d_]"
_ANY_SIGN = "|".join(re.escape(sign) for sign in _SIGNS if not sign.isalpha())
_ANY_WORD = "|".join([_CODES, *filter(str.isalpha, _SIGNS)])
_MARK = re.compile(rf"(?i){_ANY_SIGN}|(?<!{_LETTER})(?:(?:Rs|kr)\.|(?:{_ANY_WORD})(?!{_LETTER}))")


def without_currency(text: str) -> tuple[str, str]:
    """Take the first sign or code out of a text, and return the rest and the mark."""
    if found := _MARK.search(text):
        return text[: found.start()] + text[found.end() :], found[0]
    return text, ""


def currencies_meant(mark: str, stated: str) -> frozenset[str]:
    """Name the currency of an amount that has a mark, where its table states another or the same. Both may be blank."""
    marked, known = _meanings(mark), _meanings(stated)
    shared = [code for code in marked if code in known]
    return frozenset(shared[:1] or marked[:1] + known[:1])


def _meanings(mark: str) -> tuple[str, ...]:
    spelled = mark.replace("GBp", "GBX").upper().rstrip(".")  # pence are not pounds
    return _SIGNS.get(spelled, (spelled,)) if spelled else ()
