"""From a path to bytes, and from bytes to text: the one place that unpacks and decodes."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from pathlib import Path
from typing import IO

from invsim.errors import InputError
from invsim.io.limits import check_size
from invsim.io.options import FilePath as FilePath
from invsim.io.options import option
from invsim.io.words import role_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_CODE_PAGES += ["cp1255", "cp1256", "cp874", "cp950"]
# The accented letters of languages, by code page; a text that keeps to one is in that page.
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúüºª áâãàçéêíóôõúüºª àèéìòù åäöæøé",
    "cp1254": "çğıi̇öşüâîû",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áéíóöőúüű ăâîşţ čćđšž",
}
_SIGNS = "\xa0€£¥°®©™µ×½¼¾²§«»–—‘’“”„…•·´"
_NOT_WESTERN = re.compile(rf"[^\x00-\x7f]{{4}}|[^\x00-\x7fÀ-ÿºª{_SIGNS}]")


def read_text(path: FilePath) -> str:
    """A text file's contents, whichever encoding it was saved in.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "note.txt").write_text("Café", encoding="utf-16")
    ...     read_text(Path(folder, "note.txt"))
    'Café'
    """
    text, _ = decode(read_bytes(path), name_of(path))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def name_of(path: FilePath) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: FilePath) -> bytes:
    """The contents of a file, or of standard input for ``-``, with gzip undone."""
    name = name_of(path)
    try:
        if str(path) == "-":
            data = _read_limited(sys.stdin.buffer, name)
        else:
            check_size(Path(path).stat().st_size, name)
            with Path(path).open("rb") as file:
                data = _read_limited(file, name)
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except OSError as error:
        cause = "it is a folder, not a file" if os.path.isdir(path) else error.strerror  # noqa: PTH112
        raise InputError(f"Cannot read {name}: {cause}.") from None
    return unpacked(data, name)


def unpacked(data: bytes, name: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged or incomplete gzip file. Copy it again.") from None


def _read_limited(file: IO[bytes] | io.BufferedIOBase, name: str) -> bytes:
    buffer = io.BytesIO()
    while block := file.read(1 << 22):
        check_size(buffer.tell() + len(block), name)
        buffer.write(block)
    return buffer.getvalue()


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    guess = None
    try:
        text = data.decode(codec or "utf-8")
    except UnicodeError as error:
        guess = None if codec else _code_page(data)
        if guess is None:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: this is not {codec or 'UTF-8'} text. Save the file as "
                f"UTF-8, or name a table's encoding, such as {option('encoding', 'cp1252')}."
            ) from None
        text = data.decode(guess, errors="replace")
    # Old Windows programs end a file with Ctrl-Z, and joined files keep their marks.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file, or it is damaged. Save it again as UTF-8.")
    return text, guess


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _known_names(text: str) -> int:
    """How many words beyond ASCII name columns, as they do only in the right code page."""
    return sum(role_of(word).exact for word in re.findall(r"\w+", text) if not word.isascii())


def _code_page(data: bytes) -> str | None:
    """The likeliest legacy encoding of bytes that are not UTF-8."""
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(data) if not line.isascii())
    sample = b"".join(line[:5000] for line, _ in zip(lines, range(2000), strict=False))
    as_utf8 = sample.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        return None  # UTF-8 with a few damaged bytes: a code page would garble the rest.
    western = sample.decode("cp1252", errors="replace")
    # Detectors need much text, and mistake a few accents for other scripts, so they come last.
    for page, alphabets in _ALPHABETS.items():
        text = sample.decode(page, errors="replace").lower()
        letters = set(re.findall(r"[^\x00-\x7f]", text)) - set(_SIGNS)
        fits = any(letters <= set(alphabet) for alphabet in alphabets.split())
        few = page == "cp1250" and len(letters) < 3 + (not _NOT_WESTERN.search(western))
        if fits and not few and not re.search(r"[^\x00-\x7f]{5}", text):
            return page
    if not _NOT_WESTERN.search(western):
        return "cp1252"
    known = {page: _known_names(sample[:500].decode(page, "replace")) for page in _CODE_PAGES}
    pages = [page for page in _CODE_PAGES if known[page] == max(known.values())]
    if len(pages) == 1:
        return pages[0]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else None
