"""Reads a text file in any of the Unicode encodings that editors and spreadsheets write."""

import codecs
import re
from pathlib import Path

from psoframe.core.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


# The first bytes of zip files (which include .xlsx), of .xls workbooks, and of gzip files.
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def read_text_file(path: Path, most_bytes: int) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, with every line ending as a newline."""
    try:
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size or most_bytes, most_bytes) + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    if len(data) > most_bytes:
        raise InputError(f"the file is over the limit of {most_bytes:,} bytes.")
    if data.startswith(_BINARY_SIGNATURES):
        raise InputError("it is a workbook or an archive, and not text. Save it as text.")
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, "utf-8-sig")
    # UTF-16 without a mark shows by a zero byte, provided that its first character is ASCII.
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} has the byte 0x{error.object[error.start]:02X}, which is not "
            f"{encoding.removesuffix('-sig').upper()}, and a code page cannot be guessed. "
            "Save the file with the UTF-8 encoding."
        ) from None
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
