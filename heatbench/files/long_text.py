"""Reads a text file in blocks, so that the whole file is never in memory."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from heatbench.core import InputError, limits, option
from heatbench.files.text import decode_pieces, detect_encoding, opened

_PIECE_BYTES = 1 << 19  # less than the longest line, so only a line across pieces can pass that
_HEAD_CHARACTERS = 2 * limits.LINE_CHARACTERS.maximum
_EVIDENCE_BYTES = 1 << 20
_LINE_BEYOND_ASCII = re.compile(rb"[^\r\n\x80-\xff]{0,2}[\x80-\xff][^\r\n]*")
_ZERO_AT_A_LINE_END = re.compile(r"^\0(?=[^\0])|\0(?<!\0\0)(?=\n)", re.MULTILINE)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


class LongText:
    """A text file of any size. `if_binary` is the advice in the error for a binary file.

    With `marks_zeros`, a run of zeros that a power cut left in the text becomes the sign ␀.
    `head` holds the first lines. `line_count` is approximate, since it is counted before decoding.
    """

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        if_binary: str = "",
        marks_zeros: bool = False,
    ) -> None:
        self.source = str(path)
        self._path, self._if_binary, self._marks_zeros = path, if_binary, marks_zeros
        self.size_bytes = self.line_count = 0
        evidence = self._scan()
        advice = f"Name its code page (such as gbk or cp866) with {option('encoding')}."
        self.encoding = encoding or detect_encoding(evidence, self.source, advice)
        if not self.encoding.lower().startswith(("utf-16", "utf-32", "utf16", "utf32")):
            self._check_is_text(evidence[:4096].decode("latin-1").replace("\0", ""), 1)
        self.head = ""
        for block in self.blocks():
            self.head += block
            if len(self.head) > _HEAD_CHARACTERS:
                break

    def lines(self) -> Iterator[str]:
        """Yields the lines without their ends.

        The last is empty if the file ends with a line end.
        """
        last = ""
        for block in self.blocks():
            *whole, last = block.split("\n")
            yield from whole
        yield last

    def count(self, text: str) -> int:
        """Counts the occurrences of `text`, which may begin with a line end."""
        return sum(f"\n{block}".count(text) for block in self.blocks())

    def _pieces(self) -> Iterator[bytes]:
        with opened(self._path) as stream:
            yield from iter(partial(stream.read, _PIECE_BYTES), b"")

    def _scan(self) -> bytes:
        """Measures the file, and returns its start and non-ASCII lines, which show the encoding."""
        evidence = b""
        for piece in self._pieces():
            self.size_bytes += len(piece)
            self.line_count += piece.count(b"\n") or piece.count(b"\r")
            if not evidence:
                evidence = piece
            elif len(evidence) < _EVIDENCE_BYTES and not piece.isascii():
                evidence += b"\n".join(_LINE_BEYOND_ASCII.findall(piece))
        return evidence

    def blocks(self) -> Iterator[str]:
        """Yields blocks of whole lines that end in LF, then the text after the last line end."""
        rest, line = "", 1
        for piece in decode_pieces(self._pieces(), self.source, self.encoding):
            # Joined files have inner byte-order marks, and a line end may lie across two pieces.
            text = rest + piece.replace("\ufeff", "")
            undecided = text[-2:].removeprefix(text[-2:].rstrip("\r"))
            text = _with_plain_line_ends(text.removesuffix(undecided))
            if "\0" in text:  # some programs end each header line with a zero, after the line end
                text = _ZERO_AT_A_LINE_END.sub("", text)
            end = text.rfind("\n") + 1
            block, rest = text[:end], text[end:]
            if self._marks_zeros and "\0" in block and (line > 1 or "\0" not in block[:4096]):
                block = re.sub("\0+", "␀", block)
            self._check_is_text(block, line)
            if rest.endswith("\0"):
                rest = rest.rstrip("\0") + "\0"
            longest = max(block.find("\n"), len(rest))
            limits.LINE_CHARACTERS.check(longest, f"{self.source}, line {line}")
            rest += undecided
            line += block.count("\n")
            yield block
        # A power cut leaves zeros at the end, and DOS an end mark.
        rest = _with_plain_line_ends(rest.rstrip("\0\x1a"))
        self._check_is_text(rest, line)
        yield rest

    def _check_is_text(self, block: str, line: int) -> None:
        if "\0" in block or (line == 1 and _CONTROL_CHARACTER.search(block, 0, 4096)):
            line += block.count("\n", 0, next(_CONTROL_CHARACTER.finditer(block)).start())
            place = f"{self.source}, line {line}"
            raise InputError("there is binary data here, not text", place, self._if_binary)


def _with_plain_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
