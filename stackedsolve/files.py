"""The one place where files are read, decoded, unzipped and replaced."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import os
import re
import secrets
import shutil
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from stackedsolve import limits
from stackedsolve.errors import InputError

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]")
_ESCAPED_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_INVISIBLE = {"\ufeff": "", "\xad": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}


def read_bytes(path: PathLike, limit: int, error: type[InputError] = InputError) -> bytes:
    """Read a whole file, unpacking it if it is gzipped."""
    try:
        if os.stat(path).st_size > limit:
            raise error(f"{path}: the file is larger than the limit of {limit // 2**20} MiB.")
        with open(path, "rb") as file:
            content = _read_up_to(file, limit)
    except (OSError, ValueError) as fault:
        if isinstance(fault, InputError):
            raise
        raise error(f"{path}: cannot be read: {getattr(fault, 'strerror', None) or fault}.") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(content)), limit)
        except (OSError, EOFError, zlib.error) as fault:
            raise error(f"{path}: the gzip file is damaged: {fault}.") from None
    if len(content) > limit:
        raise error(f"{path}: the content is larger than the limit of {limit // 2**20} MiB.")
    return content


def _read_up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    # In pieces, because read(limit) would reserve the whole limit at once.
    content = io.BytesIO()
    while content.tell() <= limit and (piece := stream.read(2**22)):
        content.write(piece)
    return content.getvalue()


def open_zip(content: bytes, source: str, error: type[InputError]) -> zipfile.ZipFile:
    """Open a zip archive whose unpacked size is within the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as fault:
        raise error(f"{source}: the file is damaged or of another format ({fault}).") from None
    if sum(member.file_size for member in archive.infolist()) > limits.UNZIPPED_BYTES:
        raise error(f"{source}: unzips to more than the limit of {limits.UNZIPPED_BYTES // 2**20} MiB.")
    return archive


def unzip(archive: zipfile.ZipFile, member: str, source: str, error: type[InputError]) -> bytes:
    try:
        return archive.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as fault:
        raise error(f"{source}: {member} cannot be unzipped ({fault}).") from None


def _wide_encoding(content: bytes) -> str | None:
    """By the byte-order mark, or by the zeros. The mark stays in the decoded text."""
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None):
        return marked
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def exact_encoding(content: bytes) -> tuple[str, str]:
    """A codec and an error handler that read nearly as `decode` does, and write the same bytes back."""
    if wide := _wide_encoding(content):
        return wide, "surrogatepass"
    is_utf8 = _UTF8_LETTER.search(content) or content.decode("utf-8", "ignore").encode() == content
    return "utf-8" if is_utf8 or content.startswith(codecs.BOM_UTF8) else "cp1252", "surrogateescape"


def tidy_in_place(text: str) -> str:
    """As `tidy`, as far as every character can keep its position."""
    return text.translate({ord(odd): plain or " " for odd, plain in _INVISIBLE.items()} | {ord("\r"): "\n"})


def decode(content: bytes) -> str:
    """Decode text as Windows programs save it: by its byte-order mark, else UTF-8, else cp1252."""
    if encoding := _wide_encoding(content):
        return tidy(content.decode(encoding, errors="replace"))
    try:
        return tidy(content.decode("utf-8"))
    except UnicodeDecodeError:
        if not _UTF8_LETTER.search(content):
            return tidy(content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"))
        # Two editors have each left their own encoding.
        return tidy(content.decode("utf-8", errors="surrogateescape").translate(_ESCAPED_AS_CP1252))


def tidy(text: str) -> str:
    """Unify line ends, and drop or replace characters that an editor does not show."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for character, replacement in _INVISIBLE.items():
        if character in text:
            text = text.replace(character, replacement)
    return unicodedata.normalize("NFC", text)  # macOS can store å as an a and a ring


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace `path` in one step, so that a failure leaves the old file whole."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    with _write_errors(path):
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not an ordinary file.")
        try:
            with open(partial, "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                if not os.access(target, os.W_OK):
                    raise PermissionError(13, "The file is read-only")
                shutil.copymode(target, partial)
            os.replace(partial, target)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()


def make_folder(path: PathLike) -> None:
    with _write_errors(path):
        os.makedirs(path, exist_ok=True)


@contextlib.contextmanager
def _write_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        hint = " Is it open in another program?" if isinstance(fault, PermissionError) else ""
        raise InputError(f"{path}: cannot be written: {fault.strerror or fault}.{hint}") from None
