"""Read files in any common encoding or gzipped, and write files atomically."""

import codecs
import gzip
import io
import os
import shutil
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, BinaryIO, TypeAlias

from etbridge.errors import InputError, Place
from etbridge.support.options import option

PathLike: TypeAlias = str | os.PathLike[str]
MAX_BYTES = 500 * 2**20  # the largest input, also once unpacked, since it is read whole into memory
_GZIP = b"\x1f\x8b\x08"

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class HeldFile(str):
    """A file that is held in memory: a string with its name, which stands in for a path."""

    content: bytes


class HeldTable(HeldFile):
    """A table in memory, such as a DataFrame, that stands in for a file. `rows` has its cells."""

    rows: list[list[Any]]

    @classmethod
    def of(cls, name: str, rows: list[list[Any]]) -> "HeldTable":
        """Return a `HeldTable` with this name and these rows."""
        table = cls(name)
        table.rows, table.content = rows, repr(rows).encode()
        return table


def stem(path: str) -> str:
    """Return a file's name without folder and extension, or "tree" for a stand-in like "<file>"."""
    is_nameless = isinstance(path, HeldFile) and path.startswith("<")
    return "tree" if is_nameless else os.path.splitext(os.path.basename(path))[0]


def file_size(path: str) -> int:
    """Return the size in bytes of a file, on disk or held in memory."""
    return len(path.content) if isinstance(path, HeldFile) else os.path.getsize(path)


def read_bytes(path: str, most: int = -1, *, unpack: bool = True) -> bytes:
    """Return a file's content, or its first `most` bytes, unpacked if it is gzip.

    Raise InputError if the file cannot be read, or is larger than `MAX_BYTES`.
    """
    try:
        held = io.BytesIO(path.content) if isinstance(path, HeldFile) else None
        if not held and os.path.exists(path) and not os.path.isfile(path):
            raise InputError("this is a folder or a device, not a file", Place(path))
        if file_size(path) > MAX_BYTES:
            raise InputError(f"the file is larger than {MAX_BYTES >> 20} MB", Place(path))
        with held or open(path, "rb") as file:
            packed = unpack and file.read(3) == _GZIP
            file.seek(0)
            return _unpacked(file, path, most) if packed else file.read(most)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", Place(path)) from None


def _unpacked(file: BinaryIO, path: str, most: int) -> bytes:
    """Return the first `most` bytes of a gzip file's content, or all if `most` is negative."""
    try:
        with gzip.open(file) as stream:
            if most < 0:  # measure it first, so that a refusal takes no memory
                if stream.seek(MAX_BYTES + 1) > MAX_BYTES:
                    cause = f"the file unpacks to more than {MAX_BYTES >> 20} MB"
                    raise InputError(cause, Place(path))
                stream.seek(0)
            return stream.read(most)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged: {error}", Place(path)) from None


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or UTF-16's zero bytes reveal, or else None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In mostly ASCII text, UTF-16 has a zero in every second byte, and few zeros elsewhere.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > max(len(zeros) / 2, head.count(0) * 0.8):
            return encoding
    return None


def decode(data: bytes, path: str, encoding: str | None = None) -> str:
    """Decode a file's bytes to text whose lines end in a line feed, or raise InputError.

    The encoding is the `marked_encoding` if there is one, else `encoding`, and else UTF-8.
    """
    encoding = marked_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f'the encoding "{encoding}" is unknown; try utf-8 or cp1252', Place(path)
        ) from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"the byte 0x{data[error.start]:02X} is not valid {encoding}; save the file as UTF-8 "
            f"or name its encoding, such as {option('encoding', 'cp1252')}",
            Place(path, data.count(b"\n", 0, error.start) + 1),
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def write_whole(path: str, chunks: Iterable[bytes]) -> None:
    """Write a file atomically, through a temporary file, so that a failure leaves the old file."""
    real = os.path.realpath(path)
    draft = f"{real}.{os.urandom(4).hex()}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device is not replaced
            with open(path, "wb") as stream:
                stream.writelines(chunks)
            return
        with open(draft, "xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(real):
            shutil.copymode(real, draft)
        os.replace(draft, real)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", Place(path)) from None
    finally:
        with suppress(OSError):
            os.remove(draft)
