"""A file's bytes, unpacked, and its text in whatever encoding it was saved."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from hyetal.client.meaning.rain_names import listed
from hyetal.core.errors import InvalidInput, require

MAX_BYTES = 2**31 - 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_KEPT_UNMEASURED = 2**25
_ABOUT_DATA = re.compile(
    r"(?i)meta|read_?me|lisez|leia|leame|licen[cs]e|note|descri|beschreib|legend|terms"
    r"|^\.|^(?:stations?|sources|elements)\.|\.(?:html?|pdf|docx?|md|png|jpe?g)$"
)
_TOO_LARGE = "holds over 2 GiB, which is the limit; Parquet and NetCDF files may be larger"


def unpacked(path: Path, wanted: str | None = None) -> tuple[bytes, str]:
    """The content, and the name of the file that was chosen if a zip file holds several. A workbook stays packed."""
    require(path.stat().st_size <= MAX_BYTES, "", _TOO_LARGE)
    with path.open("rb") as file:
        content = file.read() if path.is_file() else _limited(file)
    try:
        if content.startswith(b"\x1f\x8b"):
            return _inflated(gzip.GzipFile(fileobj=io.BytesIO(content))), ""
        if content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            require(sum(each.file_size for each in members) <= MAX_BYTES, "", _TOO_LARGE)
            if "xl/workbook.xml" not in archive.namelist():
                names = [each.filename for each in members]
                name = _file_of_data(names, wanted)
                return _inflated(archive.open(name)), name if len(names) > 1 else ""
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError) as error:
        raise InvalidInput("", f"the archive is damaged or cut short: {error}") from None
    return content, ""


def _file_of_data(names: list[str], wanted: str | None) -> str:
    require(names, "", "the archive is empty")
    require("content.xml" not in names, "", "an OpenDocument file cannot be read; save it as CSV or xlsx")
    if len(names) == 1:
        return names[0]
    if wanted is not None:
        found = [name for name in names if wanted in (name, name.rpartition("/")[2])]
        require(found, "--sheet", f"{wanted!r} is none of {listed(names)}")
        return found[0]
    found = [name for name in names if not _ABOUT_DATA.search(name.rpartition("/")[2])] or names
    require(len(found) == 1, "", f"the archive holds several files: {listed(found)}; choose one with --sheet")
    return found[0]


def _inflated(file: IO[bytes] | gzip.GzipFile) -> bytes:
    """A large file is first measured without being kept, so that one past the limit costs no memory."""
    content = file.read(_KEPT_UNMEASURED)
    if (size := len(content)) < _KEPT_UNMEASURED:
        return content
    del content
    while part := file.read(2**20):
        require((size := size + len(part)) <= MAX_BYTES, "", _TOO_LARGE)
    file.seek(0)
    return file.read(size)


def _limited(file: IO[bytes]) -> bytes:
    parts, size = [], 0
    while part := file.read(2**24):
        parts.append(part)
        require((size := size + len(part)) <= MAX_BYTES, "", _TOO_LARGE)
    return b"".join(parts)


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """As `decoded`, but in UTF-8. The usual file needs no copy."""
    if encoding is None and b"\x00" not in content and not content.endswith(b"\x1a") and _is_utf8(content):
        while content.startswith(codecs.BOM_UTF8):
            content = content.removeprefix(codecs.BOM_UTF8)
        if b"\r" in content:
            content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return content, False
    text, assumed = decoded(content, encoding)
    return text.encode(errors="replace"), assumed


def _is_utf8(content: bytes) -> bool:
    try:
        pa.Array.from_buffers(
            pa.string(), 1, [None, pa.py_buffer(np.array([0, len(content)], np.int32)), pa.py_buffer(content)]
        ).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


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
