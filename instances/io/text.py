"""Text and JSON files: decode what people save, guard CSV cells, and write whole files or none."""

import codecs
import csv
import io
import json
import os
import re
import stat
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from instances.core.errors import MOST_FILE_BYTES, MOST_NESTING, InputError, located, shown

PathLike = str | os.PathLike[str]

TOO_DEEP = f"brackets are nested too deeply; the most is {MOST_NESTING} levels"

_BLOCK = 1 << 20
_GZIP_MARK = b"\x1f\x8b\x08"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_WESTERN = "cp1252"
_OTHERS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_EAST_ASIAN = ["cp932", "gbk", "cp949", "cp950"]
_SAMPLE_WORDS = 2000
#: Another script read as Western gives runs of accents, or symbols within words.
_GARBLED = re.compile(r"[^\0-\x7f\xa0]{4}|\w[\xa1-\xac\xaf\xb1-\xb3\xb6\xb8\xb9\xbc-\xbf][a-z]")
#: What starts a formula, and what a reader would tidy away: outer spaces, and the ".0" of "7.0".
_AT_RISK = re.compile(r"[=+\-@\uff1d\uff0b\uff0d\uff20\s].*|.*\s|[0-9]+[.,]0+", re.S)


def require_path(path: Any) -> None:
    """Refuse anything else."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, found {shown(path)}")


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked if it is gzipped, and within the limit on size."""
    try:
        with open(path, "rb") as file:
            size, blocks = os.fstat(file.fileno()).st_size, []
            taken = 0
            while max(size, taken) <= MOST_FILE_BYTES and (block := file.read(_BLOCK)):
                blocks.append(block)
                taken += len(block)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder, not a file" if os.path.isdir(path) else _cause(error)
        raise InputError(f"{path}: cannot be read: {cause}") from None
    if max(size, taken) > MOST_FILE_BYTES:
        raise InputError(f"{path}: the file is too large; the most is {MOST_FILE_BYTES:,} bytes")
    data = b"".join(blocks)
    return _unpacked(data, path) if data.startswith(_GZIP_MARK) else data


def _unpacked(data: bytes, path: PathLike) -> bytes:
    import gzip
    import zlib

    blocks, taken = [], 0
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while taken <= MOST_FILE_BYTES and (block := file.read(_BLOCK)):
                blocks.append(block)
                taken += len(block)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or truncated") from None
    if taken > MOST_FILE_BYTES:
        raise InputError(f"{path}: too large once unpacked; the most is {MOST_FILE_BYTES:,} bytes")
    return b"".join(blocks)


def unpacked_name(path: PathLike) -> Path:
    """The path without an ending .gz."""
    file = Path(path)
    return file.with_suffix("") if file.suffix.lower() == ".gz" else file


def read_text(path: PathLike) -> str:
    """A file's text with plain line ends. Bytes that are not UTF-8 become lone surrogates."""
    data = read_bytes(path)
    with located(path):
        return require_text(decoded(data))


def decoded(data: bytes, code_page: str | None = None) -> str:
    """The text without what trails its last line."""
    return decoded_whole(data, code_page).rstrip("\0\x1a \t\n")


def decoded_whole(data: bytes, code_page: str | None = None) -> str:
    """Text with plain line ends, by the code page if one is given, and else as Unicode."""
    encoding = code_page or _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not valid {encoding}") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def require_text(text: str) -> str:
    """The text of a file that must be neither empty nor binary."""
    if not text:
        raise InputError("the file is empty")
    if any(c < " " and not c.isspace() for c in text[:200]):
        raise InputError("this is a binary file, not text")
    return text


def is_unicode(data: bytes) -> bool:
    """Whether the bytes are UTF-8, or say that they are UTF-8, UTF-16 or UTF-32."""
    if data.startswith(codecs.BOM_UTF8) or _encoding(data) != "utf-8":
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def parse_json(text: str) -> Any:
    """The value in a JSON text. A name given twice in one object is an error."""
    try:
        text.encode()
    except UnicodeEncodeError as error:
        line = text.count("\n", 0, error.start) + 1
        raise InputError(f"line {line}: the text is not UTF-8; save the file as UTF-8") from None
    try:
        return _shallow(json.loads(text, object_pairs_hook=_unique))
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text) or (
            error.msg != "Extra data" and not any(c in text[error.pos :] for c in "]}")
        )
        cause = "the file ends too early; it may be truncated" if cut else error.msg
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {cause}") from None
    except InputError:
        raise
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError:
        raise InputError("not valid JSON: a number has thousands of digits") from None


def read_json(path: PathLike) -> Any:
    """The value in a JSON file."""
    text = read_text(path)
    with located(path):
        return parse_json(text)


def write_json(path: PathLike, value: Any) -> None:
    """Write JSON with one row of a table on each line."""
    write_text(path, _layout(value, "") + "\n")


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file whole or not at all, by renaming a finished copy over it."""
    try:
        if is_stream(path):
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        draft = draft_of(target)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from None


def require_writable(path: PathLike) -> None:
    """Refuse now a path that ``write_text`` would refuse later."""
    try:
        if os.path.isdir(path) or not os.path.basename(path):
            raise ValueError("it names a folder, not a file")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise ValueError("permission denied")
        if not is_stream(path):
            draft = draft_of(Path(os.path.realpath(path)))
            draft.touch(exist_ok=False)
            draft.unlink()
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every digit and separator has a 0 byte on the same side.
    even, odd = data[0:64:2].count(0), data[1:64:2].count(0)
    if min(even, odd) * 4 > max(even, odd) or max(even, odd) < 4 or b"\0\0\0" in data[:64]:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"


def _shallow(value: Any) -> Any:
    level: list[Any] = [[value]]
    for _ in range(MOST_NESTING + 1):
        inner = (part.values() if type(part) is dict else part for part in level)
        level = [item for items in inner for item in items if type(item) in (dict, list)]
    if level:
        raise InputError(TOO_DEEP)
    return value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    value = dict(pairs)
    if len(value) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        start = ", ".join(f"{key}: {shown(cell)}" for key, cell in pairs[:3])
        raise InputError(f"the name {name!r} is given twice in the object that begins {{{start}")
    return value


def _layout(value: Any, indent: str) -> str:
    deeper = indent + "  "
    if isinstance(value, dict) and value and len(indent) < 4:
        lines = [f"{_line(str(key))}: {_layout(item, deeper)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], dict | list | tuple):
        lines, brackets = [_line(item) for item in value], "[]"
    else:
        return _line(value)
    return f"{brackets[0]}\n{deeper}" + f",\n{deeper}".join(lines) + f"\n{indent}{brackets[1]}"


def _line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def is_stream(path: PathLike) -> bool:
    """Whether the path is a device or a pipe, which a rename would destroy."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def draft_of(target: Path) -> Path:
    """A new hidden name beside a target, to write under until the work is whole."""
    return target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")


def unwritable(path: PathLike, error: Exception) -> InputError:
    """The error about a path that could not be written."""
    cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else _cause(error)
    return InputError(f"{path}: cannot be written: {cause}")


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def code_page_of(data: bytes) -> str:
    """The likeliest code page. A file does not say, so whoever uses this should tell the user."""
    words = [word for word in re.findall(rb"[^,;\t\r\n\"]+", data) if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:_SAMPLE_WORDS])
    western = sample.decode(_WESTERN, "replace")
    if "\ufffd" not in western and not _GARBLED.search(western):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHERS + _EAST_ASIAN).best()
    return best.encoding if best else "latin-1" if "\ufffd" in western else _WESTERN


def code_page_warning(text: str, code_page: str) -> str:
    """What to tell the user about a text that was read by a code page."""
    at = next((i for i, c in enumerate(text) if not c.isascii()), 0)
    word = re.split(r"[,;\t\r\n\"]", text[max(0, at - 20) : at])[-1]
    word += re.split(r"[,;\t\r\n\"]", text[at : at + 20])[0]
    return (
        f"the text is not UTF-8 and was read in the code page {code_page}, which gives {word!r}; "
        "if that is wrong, save it as UTF-8"
    )


def guarded(cell: Any) -> Any:
    """The cell, behind an apostrophe if it is text that would otherwise be run or changed."""
    return "'" + cell if isinstance(cell, str) and _AT_RISK.fullmatch(cell.lstrip("'")) else cell


def unguarded(cell: str) -> str:
    """The inverse of ``guarded``. An apostrophe that guards nothing is part of the text."""
    return cell[1:] if cell.startswith("'") and _AT_RISK.fullmatch(cell.lstrip("'")) else cell


def csv_text(rows: Iterable[Iterable[Any]], line_end: str = "\n") -> str:
    """The rows as CSV. Whoever passes text from a user guards it first."""
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(rows)
    return text.getvalue()
