"""What columns are called, in the main market languages."""

import re
import unicodedata
from functools import lru_cache

_BOUNDS = {
    "open": "open openprice startprice eroffnung erster ouverture apertura abertura otwarcie открытие откр "
    "开盘 开盘价 開盤 開盤價 始値 시가 o",
    "high": "high highprice maxprice hoch haut plushaut maximo maxima massimo максимум макс "
    "最高 最高价 最高價 高値 고가 max h",
    "low": "low lowprice minprice tief bas plusbas minimo minima минимум мин 最低 最低价 最低價 安値 저가 min l",
}
# These are read too, but have no role, and so no say in which rows are a header or which column is the price.
_RARER_BOUNDS = {
    "open": "opening openingprice priceopen pxopen eroffnungskurs ouv preciodeapertura openingskoers acilis "
    "ac\u0131l\u0131s oppning ценаоткрытия adjopen",
    "high": "highest highestprice pricehigh pxhigh hochst hochstkurs tageshoch maximum hoog hoogste najwyzszy "
    "maksimum yuksek enyuksek hogst hogsta adjhigh",
    "low": "lowest lowestprice pricelow pxlow tiefst tiefstkurs tagestief minimum laag laagste najnizszy "
    "dusuk endusuk lagst lagsta adjlow",
}
# The names of each role. Where a role has several entries, an earlier one is preferred.
_NAMES = {
    "date": [
        "date day tradedate tradingday tradingdate datum fecha data dátum tarih дата "
        "日期 交易日期 成交日期 日付 年月日 날짜 일자 dtyyyymmdd yyyymmdd",
    ],
    "time": [
        "datetime timestamp time timekey opentime starttime gmttime localtime utctime "
        "timeutc datetimeutc dateandtime ts tsevent t epoch unix unixtime "
        "unixtimestamp tradetime bartime windowstart zeit uhrzeit zeitstempel "
        "datumzeit datumuhrzeit heure dateheure horodatage hora fechahora fechayhora "
        "datahora horario ora orario dataora tijd czas tid saat время датаивремя "
        "датавремя 时间 時間 日期时间 交易时间 交易時間 成交时间 成交時間 時刻 日時 시간 일시 시각",
        "closetime endtime minute hour begin start",
    ],
    "close": [
        "close closeprice closingprice closing endprice closelast priceclose schluss "
        "schlusskurs cloture dernier cierre preciodecierre fechamento chiusura slot "
        "slotkoers zamkniecie kapanis stangning закрытие закр ценазакрытия 收盘 收盘价 收盤 "
        "收盤價 終値 종가",
        "c",
    ],
    "price": [
        "last lastprice lasttrade ltp lasttradedprice lasttradeprice pxlast price tradeprice px kurs preis letzter "
        "zuletzt cours prix precio ultimo preco prezzo koers prijs cena fiyat цена "
        "последняя 价格 成交价 最新价 價格 成交價 成交价格 成交價格 価格 約定値 現在値 가격 현재가 체결가",
        "p mid midprice",
        "latest",
    ],
    "adjusted": [
        "adjclose adjustedclose closeadj adjcloseprice",
    ],
    "volume": [
        "volume vol tradedvolume realvolume totalvolume volumetraded basevolume "
        "pxvolume volumen stuck stucke stuckzahl volumi wolumen hacim volym объем "
        "обьем 成交量 出来高 売買高 거래량",
        "v size qty quantity shares lastsize tradesize menge quantite cantidad "
        "quantidade quantita количество 数量 數量 成交数量 成交數量 체결량",
        "amount",  # in some markets this is money, so any other name wins
    ],
    "ticks": [
        "tickvol tickvolume",
    ],
    "symbol": [
        "symbol ticker sym symroot tradingsymbol mnemonic ric code tscode stockcode instrument pair symbole "
        "simbolo kurzel codigo ativo тикер инструмент secid 代码 股票代码 证券代码 代號 銘柄コード コード "
        "商品代號 商品代码 證券代號 股票代號 종목코드",
        "isin wkn stock security asset contract name 銘柄 名称",
    ],
    "range": [" ".join(_BOUNDS.values())],
}


def plain_name(name: str) -> str:
    """Fold case and accents, and drop punctuation and a unit in brackets."""
    bare = re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", unicodedata.normalize("NFKD", name).casefold())
    return "".join(filter(str.isalnum, bare))


_ROLES = {
    plain_name(name): (role, rank)
    for role, lines in _NAMES.items()
    for rank, line in enumerate(lines)
    for name in line.split()
}
_BOUND_NAMES = {
    plain_name(name): (bound, rank)
    for bound, line in _BOUNDS.items()
    for rank, name in enumerate(f"{line} {_RARER_BOUNDS[bound]}".split())
}


@lru_cache(maxsize=4096)
def role_of(name: str) -> tuple[str | None, int]:
    """Return the role that a column's name suggests, and how far down its list of names that is."""
    return _ROLES.get(_unnumbered(name), (None, 0))


@lru_cache(maxsize=4096)
def bound_of(name: str) -> tuple[str | None, int]:
    """Return which of open, high and low a column's name suggests, and how far down its list of names that is."""
    return _BOUND_NAMES.get(_unnumbered(name), (None, 0))


def _unnumbered(name: str) -> str:
    return plain_name(re.sub(r"^\d\. ", "", name))
