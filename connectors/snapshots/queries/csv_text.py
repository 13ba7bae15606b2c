"""Writes CSV that is safe to open in a spreadsheet, which might otherwise run an id as a formula or
rewrite it as a number.
"""

import msgspec
import pyarrow as pa
import pyarrow.compute as pc

_MONTH = r"(jan|feb|mar(ch)?|apr(il)?|may|june?|july?|aug|sept?|oct|nov|dec)"
_NEEDS_GUARD = "(?i)" + "|".join(
    [
        r"^[\s\pZ\pC]*[-=+@\x{FF0D}\x{FF1D}\x{FF0B}\x{FF20}]",  # a formula, full-width signs too
        r"^[\t\r\n']",  # guarding the guard itself keeps it reversible
        r"^ *(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?%? *$",  # a number
        r"^\d{1,4}([-/:]\d{1,4}){1,2}$|^\d{1,2}\.\d{1,2}\.\d{2,4}$",  # a date or a time
        rf"^{_MONTH}[- ]?\d{{1,4}}$|^\d{{1,2}}[- ]{_MONTH}$",
        r"^(true|false)$",
    ]
)
_SURVIVES_AS_NUMBER = r"^(0|[1-9]\d{0,14})$"
# Spreadsheets may also split on semicolons, tabs and spaces.
_NEEDS_QUOTES = r'^$|[",;\s]'


def csv_header(schema: pa.Schema) -> bytes:
    return ",".join(_quoted(pa.array(schema.names)).to_pylist()).encode() + b"\n"


def csv_lines(batch: pa.RecordBatch, raw: bool) -> bytes:
    cells = [_cells(column, raw).fill_null("") for column in batch.columns]
    lines = _joined(pc.binary_join_element_wise(*cells, ","), "\n")
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")
    return bytes(text[0].as_buffer())


def _cells(column: pa.Array, raw: bool) -> pa.Array:
    if pa.types.is_nested(column.type):
        values = column.to_pylist()
        documents = [None if value is None else msgspec.json.encode(value) for value in values]
        return _quoted(pa.array(documents, pa.string()))
    if not pa.types.is_string(column.type):
        return column.cast(pa.string())
    encoded = column.dictionary_encode()  # ids repeat, and patterns are slow
    text = encoded.dictionary
    return _quoted(text if raw else _guarded(text)).take(encoded.indices)


def _guarded(text: pa.Array) -> pa.Array:
    at_risk = pc.and_not(
        pc.match_substring_regex(text, _NEEDS_GUARD),
        pc.match_substring_regex(text, _SURVIVES_AS_NUMBER),
    )
    return pc.if_else(at_risk, _joined("'", text), text)


def _quoted(text: pa.Array) -> pa.Array:
    quoted = _joined('"', pc.replace_substring(text, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(text, _NEEDS_QUOTES), quoted, text)


def _joined(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")
