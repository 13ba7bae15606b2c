"""Finds the flags that were given, and can have no effect on an input."""

from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.rows.layout import JSON_FORMATS, TEXT_TABLES, Layout


def ignored_flags(layout: Layout, options: DecodeOptions, is_text: bool) -> list[str]:
    is_table, is_json = (
        layout.format in (*TEXT_TABLES, "parquet", "arrow"),
        layout.format in JSON_FORMATS,
    )
    has_cells = is_text and (is_table or layout.format in ("events", "adjlist", "matrix"))
    mapping, has_names = layout.mapping, is_json or (is_table and bool(layout.header))
    has_columns = is_table or layout.format == "konect"
    may_be_timed = is_json or (has_columns and (mapping.loose or mapping.ts is not None))
    given_in_vain = {
        "--columns": options.columns and not (is_table or layout.format in ("konect", "mtx")),
        "--field": {*options.fields.items()} - {("u", "actor"), ("v", "item")}
        and options.fields.keys() - {"id"}
        and (not has_names or (options.columns and not is_json)),
        "--op": options.ops and not (is_json or mapping.op is not None),
        "--delimiter": options.delimiter and not has_cells,
        "--header": options.header is not None and not (is_text and is_table),
        "--encoding": options.encoding and not is_text,
        "--time-format": options.time_format and not may_be_timed,
        "--ids": options.ids and not (is_table or is_json),
        "--missing": options.missing and not (is_table or is_json),
    }
    return [
        f"{name} has no effect on this input, and is ignored"
        for name, is_vain in given_in_vain.items()
        if is_vain
    ]
