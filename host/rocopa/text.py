"""Turn the bytes of a text file into text, whichever editor or instrument saved it."""

import codecs
import re
import unicodedata

from rocopa.errors import InputError

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp866", "gbk")  # a tie goes to the earlier one
_SAMPLE_BYTES = 1 << 16
_PADDING = "\x1a\0"
_EVERYDAY_SYMBOLS = "°µ±²³№«»\u2013—\xa0"
_COMMON_CYRILLIC = "оеаинтсрвлкмдпу"


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with "\\n" line ends and without a byte-order mark or end-of-file padding.

    A byte-order mark outranks `encoding`. A legacy code page is guessed from the letters that it gives.
    """
    chosen = marked_encoding(data) or encoding
    try:
        text = data.decode(chosen) if chosen else _decode_unmarked(data)
    except LookupError:
        raise InputError(f"{chosen!r} is not a text encoding. Use a name such as utf-8 or cp1251.") from None
    except UnicodeError:
        raise InputError(f"{name} is not valid {chosen} text. Save it again as UTF-8.") from None
    text = text.lstrip("\ufeff")
    if any(mark in text[-8:] for mark in _PADDING):
        text = text.rstrip(_PADDING + "\r\n")
    if "\0" in text:
        raise InputError(f"{name} holds binary data, not text. Export it as plain text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, error.start) + 1
    sample = data[start : start + _SAMPLE_BYTES]
    # Recorders cut names at a byte count, which can split a character of good UTF-8.
    as_utf8 = sample.decode("utf-8", "replace")
    if 4 * as_utf8.count("\ufffd") < sum(not letter.isascii() for letter in as_utf8):
        return data.decode("utf-8", "replace")
    best = max(_CODE_PAGES, key=lambda page: _plausibility(sample.decode(page, "replace")))
    return data.decode(best, "replace")


def _plausibility(text: str) -> float:
    runs = re.finditer(r"[^\0-\x7f]+", text)
    return sum(_run_score(run[0], text[max(run.start() - 1, 0) : run.end() + 1]) for run in runs)


def _run_score(run: str, context: str) -> float:
    """About one point for each byte that reads as part of a word, and a penalty for each that does not."""
    in_latin_word = bool(re.search("[A-Za-z]", context))
    score = 0.0
    for before, letter in zip(" " + run, run, strict=False):
        script = unicodedata.name(letter, "").partition(" ")[0]
        if letter in _EVERYDAY_SYMBOLS:
            score += 1
        elif script == "LATIN":
            score += 1.2 if len(run) <= 2 and in_latin_word else 0
        elif "\u0410" <= letter <= "\u044f" or letter in "ёЁіїє":
            score += 1.15 if letter.lower() in _COMMON_CYRILLIC else 0.8
            score -= 2 * (before.islower() and letter.isupper())
        elif script in ("CJK", "FULLWIDTH", "IDEOGRAPHIC"):
            # GB 2312 puts its everyday characters before row 0xD8.
            score += 2 if b"\xa1" <= letter.encode("gb2312", "replace") < b"\xd8" else 0
        else:
            score -= 1
    return score
