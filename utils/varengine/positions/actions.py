"""Which way each row of a file of trades goes, by the words of brokers in several languages."""

import re

from varengine.base.errors import InputError
from varengine.base.text import shorten
from varengine.tables.numbers import is_missing
from varengine.tables.table import Table
from varengine.tables.words import squeeze, vocabulary

_HEADERS = vocabulary(
    "action activity activitytype instruction order orderaction orderside ordertype trade "
    "tradeaction tradeside tradetype transaction transactiontype transactioncode transtype "
    "transcode trantype trancode txn txntype txncode txtype side direction buysell buyorsell bs "
    "operation longshort ls aktion transaktion transaktionsart transaktionstyp geschäftsart "
    "umsatzart vorgang kaufverkauf richtung sens achatvente typedopération operación "
    "tipodeoperación compraventa operazione tipooperazione segno operação compravenda actie "
    "transactie transactietype koopverkoop transaksjonstype transaktionstype operacja"
)
_TYPES = vocabulary("type typ tipo art subtype")
"""These may as well head the kind of instrument."""
_BUY = (
    "buy bought bot purchase purchased bto btc cover kauf kaufen gekauft zukauf ankauf achat "
    "acheter compra comprar acquisto koop kopen aankoop köp köpt kjøp kjøpt køb købt osto "
    "kupno zakup"
)
_SELL = (
    "sell sold sld sale sto stc ss sshort verkauf verkaufen verkauft leerverkauf vente vendre "
    "venta vender venda vendita verkoop verkopen sälj sålt salg solgt sælg myynti sprzedaż"
)
_QUALIFIERS = (
    "(?:you|market|limit|stop|order|trade|to|open|close|cover|short|long|shares|stock|wertpapier)*"
)
_PHRASES = {
    sign: re.compile(
        rf"{_QUALIFIERS}(?:{'|'.join(vocabulary(verbs))}){_QUALIFIERS}|{alone}|you{past}.*"
    )
    for sign, verbs, alone, past in (
        (-1, _SELL, "s|v|short|pay|payer|payfixed", "sold"),
        (1, _BUY, "b|k|l|long|receive|receiver|rec|receivefixed", "bought"),
    )
}
_UNDONE = re.compile("cancel|cxl|revers|storno")
_HOLDING_SIDES = {"long", "short", "l", "s"}
_NO_DIRECTION = re.compile(r"(?:market|mkt|limit|lmt|stop|stp|day|gtc|moc|loc)+|[a-z]{0,4}\d+")
"""A kind of order, or its number."""


def direction(text: str) -> int | None:
    """Return 1 for a purchase, -1 for a sale, and None for anything else.

    >>> [direction(text) for text in ("Market sell", "Kauf", "Buy to Cover", "Cancel Sell")]
    [-1, 1, 1, None]
    """
    word = squeeze(text, keep_unit=True)
    if _UNDONE.search(word):
        return None
    return next((sign for sign, phrase in _PHRASES.items() if phrase.fullmatch(word)), None)


class Actions:
    """The columns of a table that say whether a row buys or sells."""

    def __init__(self, table: Table) -> None:
        self.source = table.source
        cells = {
            title: {
                number: text
                for number, text in zip(table.row_numbers.tolist(), column.texts, strict=True)
                if not is_missing(text)
            }
            for title, column in zip(table.head[-1], table.columns, strict=False)
        }
        words = {t: {squeeze(text, True) for text in own.values()} for t, own in cells.items()}
        headed = [title for title in cells if squeeze(title) in (*_HEADERS, *_TYPES)]
        known = [title for title in headed if any(map(direction, words[title]))]
        self.titles = known
        """The columns that the reader of positions must leave alone."""
        unknown = [
            title
            for title in headed
            if title not in known
            and squeeze(title) in _HEADERS
            and not all(map(_NO_DIRECTION.fullmatch, words[title]))
        ]
        # Beside an action, Long is the side of the holding that is bought or sold.
        verbs = [t for t in known if not words[t] <= _HOLDING_SIDES or words[t] == {"s"}]
        self.columns = {title: cells[title] for title in verbs or unknown or known}
        self.strays = {
            number: f"{title} has {shorten(text)}"
            for title in (() if self.columns else cells)
            for number, text in cells[title].items()
            if len(text) > 3 and direction(text) == -1
            if not (text.isupper() and squeeze(title) in ("ticker", "symbol"))
        }

    def signed(self, number: int, size: float) -> float:
        """Return the size of the row with this number, negative for a sale."""
        where = f"{self.source}: row {number}:"
        fix = "Write Buy or Sell, or delete the row."
        if number in self.strays and size > 0:
            raise InputError(
                f"{where} {self.strays[number]}, but is not known as a column of actions. "
                "Edit the file of trades: name that column Action, or delete it."
            )
        texts = [cells[number] for cells in self.columns.values() if number in cells]
        for text in texts:
            if direction(text) is None:
                raise InputError(
                    f"{where} the side is {shorten(text)}, which is not known as a purchase or a "
                    f"sale. {fix}"
                )
        signs = set(map(direction, texts))
        if len(signs) > 1:
            raise InputError(f"{where} it says both {' and '.join(texts)}. {fix}")
        if self.columns and not signs and size > 0:
            raise InputError(f"{where} {next(iter(self.columns))} is blank. {fix}")
        if signs == {1} and size < 0:
            raise InputError(f"{where} it says {texts[0]}, but its size is negative. Correct one.")
        return -abs(size) if signs == {-1} else size
