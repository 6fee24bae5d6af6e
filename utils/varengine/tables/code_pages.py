"""Which code page a text file is in, when it is not Unicode.

A table has a few short names among its numbers, which is too little for a detector alone. So each
reading is first judged by whether its words could be words, and the detector settles close calls.
"""
# ruff: noqa: RUF001

import re
from contextlib import suppress
from functools import cache
from itertools import islice

_DEFAULT = "cp1252"
_WESTERN = ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñüçàèòï", "áàâãçéêíóôõú", "àèéìòù", "åäöæøéšžðþó")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_LATIN = {
    _DEFAULT: _WESTERN,
    "cp1250": _CENTRAL,
    "iso8859_2": _CENTRAL,
    "cp1254": ("çğıi̇öşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
# The commonest letters first.
_CYRILLIC = "оеаинтсрвлікмдпуяыьгзбчйхжшюцфщэєїёъґ"
_GREEK = "αοετινρσκμπηυλςάίόέδγήωχθύφώβξζψϊϋ"
_ALPHABETS = {
    "cp1251": _CYRILLIC,
    "cp1253": _GREEK,
    "cp866": _CYRILLIC,
    "koi8_r": _CYRILLIC,
    "iso8859_7": _GREEK,
}
# The codes of the characters in everyday use.
_EVERYDAY = {
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1\xa4-\xc6].",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "euc_jp": rb"[\xa1\xa4\xa5\xb0-\xcf].",
}
_SIGNS = "€£¥¢§©®™°±·«»\u2013\u2014\u2018\u2019“”„…•\xa0№½¼¾²ºªµ\xd7\xb4"
_UNLIKELY = re.compile(
    r"œ(?![ui])|(?<!o)ù\w|[ìò]\w\w|\w\wè\b(?<!ffè)|^[^\x00-\x7f]{3}|ñ[^aeiouáéíóú]"
)
_CLOSE_CALL = 0.03
"""Code pages whose scores are nearer than this are not told apart with confidence."""
_RARE = {"cp850": 0.8, "mac_roman": 0.8, "koi8_r": 0.82, "euc_jp": 0.88, "iso8859_7": 0.97}
_IN_NAMES_OF_BOOKS = (
    "股票债券基金账户组合冲值银证指货币盘价額额債帳戶組銀證貨價積株式投資託口座配当銘柄替"
    "주식채권펀드계좌삼성전자현대금배당투종목코날짜가헤지장기국내해외"
)


def guess(data: bytes) -> tuple[str, str]:
    """The code page, and a word as it reads there. The word is blank if there is no doubt."""
    cells = (m[0] for m in re.finditer(rb"[@-\xff]+", data) if not m[0].isascii())
    sample = b" ".join(islice(dict.fromkeys(islice(cells, 20_000)), 300))
    usual = _score(sample, _DEFAULT)
    if usual >= 0.9:
        return _DEFAULT, ""
    scores = {page: _score(sample, page) for page in (*_LATIN, *_ALPHABETS, *_EVERYDAY)}
    best = max(scores.values())
    page = _DEFAULT
    if best > usual + _CLOSE_CALL:
        close = [name for name, score in scores.items() if score >= best - _CLOSE_CALL]
        page = _detected(sample, close) if best > 0.5 else _detected(sample, [])
    words = _words(sample.decode(page, errors="replace"))
    return page, max(words, key=lambda word: sum(not c.isascii() for c in word), default="")


def _detected(sample: bytes, pages: list[str]) -> str:
    """The first of `pages`, unless the detector knows the language of another. None means any."""
    if len(pages) == 1:
        return pages[0]
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=pages or None, preemptive_behaviour=False)
    match = matches.best()
    if match is None or match.encoding.startswith("utf"):
        return (*pages, _DEFAULT)[0]
    return (
        match.encoding if not pages or (match.coherence > 0.3 and len(sample) > 200) else pages[0]
    )


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[ -@\[-`{-~]+", text) if not word.isascii()]


def _score(sample: bytes, page: str) -> float:
    """From 0 to 1: how much of what is not ASCII looks like writing."""
    with suppress(UnicodeError):
        words = _words(sample.decode(page))
        sizes = [sum(not c.isascii() for c in word) for word in words]
        total = sum(_judge(word, page) * size for word, size in zip(words, sizes, strict=True))
        return _RARE.get(page, 1) * total / max(sum(sizes), 1)
    return 0.0


def _judge(word: str, page: str) -> float:
    if page in _EVERYDAY:
        marks = [_character(c, page) for c in word if not c.isascii()]
        # An accented letter swallows the next one, and leaves one character inside a Latin word.
        return sum(marks) / len(marks) * (0.4 if re.search("[a-z]", word) else 1)
    if len(word) > 2 and re.search(r"\w[“”„•\u2018©§¢]\w|\w[£¥]|[£¥][a-zó]{2}", word):
        return 0.0
    parts = [part for part in re.split(f"[{_SIGNS}]", word) if not part.isascii()]
    if not parts:
        inside = re.search(r"[a-z][^\x00-\x7f\xa0\u2019\u2013\xb4·][a-z]|[^\x00-\x7f\xa0]{2}", word)
        return 0.3 if inside else 1.0
    if (
        parts != [word]
        and not re.search("[a-zA-Z]", word)
        and (len(parts) != 1 or len(parts[0]) < 3)
    ):
        return 0.2
    return min(_spelling(part, page) for part in parts)


def _spelling(word: str, page: str) -> float:
    tail = word[1:].replace("ß", "")
    if not word.isalpha():
        return 0.0
    # A capital may start a part of a name, but a wrong code page scatters them.
    cased = 1.0 if tail == tail.lower() or word.replace("ß", "").isupper() else 0.55
    lower = word.lower()
    if letters := _ALPHABETS.get(page):
        if not set(lower) <= set(letters) or re.search(r"ς\w|^[ыьъ]|[^аеиоуыяюэії]й", lower):
            return 0.1
        rank = sum(map(letters.index, lower)) / len(lower) / len(letters)
        accents = sum(c in "άέήίόύώ" for c in lower)
        # A Greek word in small letters has one accent.
        odd = letters == _GREEK and not word.isupper() and len(word) > 3 and accents != 1
        return (1.1 - 0.6 * rank) * cased * (0.6 if odd else 1) * (0.85 if word.isupper() else 1)
    accented = [c for c in lower if not c.isascii()]
    if len(accented) == len(lower) > 1 or len(accented) > max(3, 0.7 * len(lower)):
        return 0.2
    if not any(set(accented) <= set(alphabet) for alphabet in _LATIN[page]):
        return 0.4
    unlikely = _LATIN[page] is _WESTERN and _UNLIKELY.search(lower)
    unlikely = unlikely or (_LATIN[page] is _CENTRAL and re.search("[qx]", lower))
    return (0.6 if unlikely else 1.0) * cased


def _character(character: str, page: str) -> float:
    if not re.fullmatch(_EVERYDAY[page], character.encode(page, "replace"), re.DOTALL):
        return 0.3
    return 1.0 if character in _commonest() or "\u3040" < character < "\u3100" else 0.85


@cache
def _commonest() -> frozenset[str]:
    from charset_normalizer import constant

    return frozenset(constant.COMMON_CJK_CHARACTERS) | set(_IN_NAMES_OF_BOOKS)
