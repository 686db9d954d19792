"""Opens files, detects their encoding and decodes them."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from heatbench.core import InputError, Limit
from heatbench.files.code_pages import garbled_word, guess_code_page

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_SAVE_AS_UTF8 = "Save the file as UTF-8."


class Decoded(NamedTuple):
    """A decoded text and the name of its encoding."""

    text: str
    encoding: str


@contextmanager
def opened(path: Path, limit: Limit | None = None) -> Iterator[BinaryIO]:
    """Opens a file to read bytes, or raises `InputError` with the reason.

    `limit` is on its size.
    """
    if "\0" in str(path):
        raise InputError("a file's name cannot hold a zero character", repr(str(path)))
    try:
        with path.open("rb") as stream:
            if limit is not None:
                limit.check(os.fstat(stream.fileno()).st_size, str(path))
            yield stream
    except FileNotFoundError:
        raise InputError("there is no such file", str(path), "Check the path.") from None
    except OSError as error:
        is_folder = os.path.isdir(path)  # noqa: PTH112  # Path's raises on a name that is too long
        cause = "this is a folder, not a file" if is_folder else str(error.strerror or error)
        raise InputError(cause, str(path)) from None
    except UnicodeEncodeError:
        raise InputError("this cannot be a file's name", ascii(str(path))) from None


def read_bytes(path: Path, most: int = -1) -> bytes:
    """Returns a file's content, or its first `most` bytes. A failure raises `InputError`."""
    with opened(path) as stream:
        return stream.read(most)


def read_within(path: Path, limit: Limit) -> bytes:
    """Returns a file's content, and adds its size to the total of `limit`."""
    limit.add(0, str(path))
    with opened(path, limit) as stream:
        data = stream.read(limit.maximum + 1)  # the size of a pipe is not known beforehand
    limit.add(len(data), str(path))
    return data


def decode(data: bytes, place: str, encoding: str | None = None) -> Decoded:
    """Decodes UTF-8, UTF-16, UTF-32, cp1251 or cp1252, or the `encoding` that is given."""
    encoding = encoding or detect_encoding(data, place)
    return Decoded("".join(decode_pieces([data], place, encoding)).lstrip("\ufeff"), encoding)


def decode_pieces(pieces: Iterable[bytes], place: str, encoding: str) -> Iterator[str]:
    """Decodes a stream of bytes. An incomplete character at the end becomes U+FFFD."""
    decoder, line = None, 1
    for piece in pieces:
        decoder = decoder or _decoder(encoding, piece, place)
        try:
            text = decoder.decode(piece)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            cause = f"line {line} is not valid {encoding} text"
            raise InputError(cause, place, _SAVE_AS_UTF8) from None
        line += text.count("\n")
        yield text
    if decoder is not None and decoder.getstate()[0]:
        yield "\ufffd"


def _decoder(encoding: str, start: bytes, place: str) -> codecs.IncrementalDecoder:
    try:
        "a".encode(encoding)  # unlike the look-up, this refuses codecs such as hex
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        mend = "Try utf-8, utf-16, cp1251 or cp1252."
        raise InputError(f"there is no encoding named {encoding!r}", place, mend) from None
    if name in ("utf-16", "utf-32") and not start.startswith(
        tuple(mark for mark, _ in _BYTE_ORDER_MARKS)
    ):
        name += "-be" if start.startswith(b"\0") else "-le"
    return codecs.getincrementaldecoder(name)()


def detect_encoding(data: bytes, place: str, mend: str = _SAVE_AS_UTF8) -> str:
    """Returns the name of the encoding. An unsupported code page raises `InputError`."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) // 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if data.isascii():
        return "utf-8"
    # A code page makes few valid UTF-8 sequences, and only by chance. Mostly valid text is damaged
    # UTF-8, which as a code page would turn every name and unit into nonsense.
    text = data.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd") - data.count("\ufffd".encode())
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    if valid > invalid:
        return "utf-8"
    code_page = guess_code_page(data)
    if not _BINARY.search(head) and (word := garbled_word(data, code_page)):
        cause = (
            "the text is in none of UTF-8, UTF-16, cp1251 and cp1252:"
            f" as {code_page} it would read {word[:20]!r}"
        )
        raise InputError(cause, place, mend)
    return code_page
