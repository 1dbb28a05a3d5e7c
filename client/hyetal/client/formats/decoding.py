"""A file's bytes, unpacked, and its text in whatever encoding it was saved."""

import codecs
import gzip
import io
import zipfile
import zlib
from pathlib import Path
from typing import IO

from hyetal.core.errors import InvalidInput, require

MAX_BYTES = 2**31 - 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_TOO_LARGE = "holds over 2 GiB, which is the limit; Parquet and NetCDF files may be larger"


def unpacked(path: Path) -> bytes:
    """Opens gzip, and a zip file with one member. A workbook stays packed."""
    require(path.stat().st_size <= MAX_BYTES, "", _TOO_LARGE)
    with path.open("rb") as file:
        content = _limited(file)
    try:
        if content.startswith(b"\x1f\x8b"):
            return _limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
        if content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            require(sum(each.file_size for each in members) <= MAX_BYTES, "", _TOO_LARGE)
            if "xl/workbook.xml" not in archive.namelist():
                require(len(members) == 1, "", f"the archive holds {len(members)} files; unpack it and name one")
                return _limited(archive.open(members[0]))
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError) as error:
        raise InvalidInput("", f"the archive is damaged or cut short: {error}") from None
    return content


def _limited(file: IO[bytes] | gzip.GzipFile) -> bytes:
    parts, size = [], 0
    while part := file.read(2**24):
        parts.append(part)
        require((size := size + len(part)) <= MAX_BYTES, "", _TOO_LARGE)
    return b"".join(parts)


def decoded(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed. Only names can suffer from that."""
    head = content[:2000]
    encoding = encoding or next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    assumed = False
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidInput("--encoding", f"{encoding!r} is not known") from None
    except UnicodeError as error:
        require(encoding is None, "", f"is not valid {encoding} at byte {getattr(error, 'start', 0)}; give --encoding")
        text, assumed = content.decode("cp1252", "replace"), True
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    require("\x00" not in text, "", "is neither text nor a format that can be read; save it as CSV or xlsx")
    return (text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text), assumed
