"""From a file's bytes, or pasted text, to a clean `Source`."""

import codecs
import os
import re
from pathlib import Path

from flowsheet.diagnostics import InputError, Source, did_you_mean, input_error
from flowsheet.language.limits import MAX_FILE_BYTES

# The little-endian UTF-32 mark starts with the UTF-16 one, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SAMPLE_LENGTH = 4096
_ESCAPED_BYTE_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PLAIN_CHARACTER = re.compile(r"[ -~\t\r\n]")

_LINE_END = re.compile("\r\n?|[\x85\u2028\u2029]")
INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# One character for one, to keep columns. An arrow stays one character, and the grammar knows it.
_LOOKALIKES = {
    " ": "\t\v\f\u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))),
    "-": "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63\uff0d",
    "*": "×·⋅∙∗✕",
    "/": "÷∕⁄",
    "'": "‘’",
    "~": "∼˜",
    "→": "⟶➔➜",
    "Δ": "\u2206",
}
_PLAIN_FOR = {ord(odd): plain for plain, lookalikes in _LOOKALIKES.items() for odd in lookalikes}
_STRING_COMMENT_OR_ODD = re.compile(r'"(?P<straight>[^"\n]*)"|["“”„](?P<curly>[^"“”„\n]*)["“”]|(?P<other>#.*|[^\n -~])')


def read_source(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    return source_of(decode_text(_read_bytes(name), name), name)


def source_of(text: str, name: str) -> Source:
    """Lookalike characters become the plain ones, except in strings; those of no width are dropped."""
    if len(text) > MAX_FILE_BYTES:
        raise _too_large(name)
    text = INVISIBLE.sub("", _LINE_END.sub("\n", text))
    visible = text.rstrip()
    if visible.endswith("\x1a"):
        text = visible.rstrip("\x1a")
    return Source(name, _STRING_COMMENT_OR_ODD.sub(_plain, text))


def _plain(found: re.Match[str]) -> str:
    return found[0].translate(_PLAIN_FOR) if found["other"] else f'"{found[0][1:-1]}"'


def _read_bytes(name: str) -> bytes:
    data = read_bytes(name, MAX_FILE_BYTES + 1, is_model=True)
    if len(data) > MAX_FILE_BYTES:
        raise _too_large(name)
    return data


def read_bytes(name: str, most: int, *, is_model: bool) -> bytes:
    """A file's bytes. A file that is missing, unreadable or too large is an input error."""
    if os.path.isdir(name):
        hint = "name one of the .fs files in it" if is_model else ""
        raise input_error(f"'{name}' is a folder, not a {'model' if is_model else 'data'} file", hint=hint)
    try:
        with open(name, "rb") as file:
            return file.read(most)
    except FileNotFoundError:
        raise input_error(f"there is no file '{name}'", hint=_near_file(Path(name), is_model)) from None
    except OSError as error:
        raise input_error(f"cannot read '{name}': {error.strerror}") from None
    except ValueError:
        raise input_error(f"{name!r} cannot be the name of a file") from None


def _near_file(path: Path, is_model: bool) -> str:
    try:
        return did_you_mean(
            path.name, sorted(name for name in os.listdir(path.parent) if name.endswith(".fs") == is_model)
        )
    except OSError:
        return ""


def _too_large(name: str) -> InputError:
    return input_error(
        f"'{name}' is larger than the limit of {MAX_FILE_BYTES // 1_000_000} MB",
        hint="write repeated equations once, in a 'for' block or a model, or split the file and use 'import'",
    )


def decode_text(data: bytes, name: str) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or Windows-1252, whichever the bytes are."""
    encoding = _wide_encoding(data)
    if encoding:
        text = data.decode(encoding, "replace")
    else:
        # Byte by byte, because a file edited in two programs can mix both encodings.
        text = data.decode("utf-8", "surrogateescape").translate(_ESCAPED_BYTE_AS_WINDOWS_1252)
    sample = text[:_SAMPLE_LENGTH]
    if "\0" in text or len(_CONTROL.findall(sample)) > 1 + len(sample) // 50:
        raise input_error(f"'{name}' is not a text file", hint="save the model as plain text, in UTF-8")
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_LENGTH]
    if b"\0" not in sample:
        return None

    def plain_share(encoding: str) -> float:
        text = sample.decode(encoding, "replace")
        return len(_PLAIN_CHARACTER.findall(text)) / len(text)

    likeliest = max(_WIDE_ENCODINGS, key=plain_share)
    return likeliest if plain_share(likeliest) > 0.25 else None
