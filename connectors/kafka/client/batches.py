"""Unpacks the record batches of a fetch, leaving out markers and aborted transactions.

The client's consumer does the same at several times the cost of decoding an event, because it
builds two rich objects for each record. This builds one tuple.
"""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

from kafka import codec
from kafka.errors import CorruptRecordError, UnsupportedCodecError
from kafka.record.default_records import DefaultRecordBatch
from kafka.record.legacy_records import LegacyRecordBatch
from kafka.record.util import decode_varint

from nucleid.connectors.kafka.client.epochs import Epoch

Record = tuple[int, int, int, bytes | None, bytes | None]
"""Milliseconds (negative if unknown), offset, partition, key, value: the order of merging."""

_LENGTH = struct.Struct(">8xi")
_OUTLINE = struct.Struct(">q4xi7xi30xi")
"""Of a batch: base offset, leader epoch, last offset delta, count of records."""
_MAGIC_AT = 16
_SCHEMA_HEADERS = (b"__key_schema_id", b"__value_schema_id")
_ABORT_KEY = b"\0\0\0\0"
_DECOMPRESS = {
    DefaultRecordBatch.CODEC_NONE: bytes,
    DefaultRecordBatch.CODEC_GZIP: codec.gzip_decode,
    DefaultRecordBatch.CODEC_SNAPPY: codec.snappy_decode,
    DefaultRecordBatch.CODEC_LZ4: codec.lz4_decode,
    DefaultRecordBatch.CODEC_ZSTD: codec.zstd_decode,
}


def unpack(
    data: bytes, partition: int, start: int, aborted: Iterable[Any] = ()
) -> tuple[list[Record], int]:
    """Return the records from offset `start` on, and the offset to fetch next.

    `aborted` is the broker's list of transactions: each has a `producer_id` and a `first_offset`.
    """
    upcoming = sorted(((each.first_offset, each.producer_id) for each in aborted), reverse=True)
    aborting: set[int] = set()
    records: list[Record] = []
    reached = start
    for raw in _whole_batches(data):
        if raw[_MAGIC_AT] < 2:
            records += _legacy_records(_intact(LegacyRecordBatch(raw, raw[_MAGIC_AT])), partition)
            reached = records[-1][1] + 1
            continue
        batch = _intact(DefaultRecordBatch(raw))
        while upcoming and upcoming[-1][0] <= batch.last_offset:
            aborting.add(upcoming.pop()[1])
        if batch.is_control_batch:
            if any(marker.key == _ABORT_KEY for marker in batch):
                aborting.discard(batch.producer_id)
        elif not (batch.is_transactional and batch.producer_id in aborting):
            records += _records(batch, _body(batch, raw), partition)
        # Not the last record's offset: compaction may have removed the batch's tail.
        reached = batch.next_offset
    if records and records[0][1] < start:
        records = [record for record in records if record[1] >= start]
    return records, max(reached, start)


def outline(data: bytes, start: int) -> tuple[list[Epoch], bool]:
    """The leader epochs from offset `start` on, and whether compaction may have left gaps there."""
    epochs: list[Epoch] = []
    has_gaps = False
    for raw in _whole_batches(data):
        if raw[_MAGIC_AT] < 2:  # Its header tells neither.
            has_gaps = True
            continue
        base, epoch, last_delta, count = _OUTLINE.unpack_from(raw)
        if base + last_delta < start:
            continue
        if epoch >= 0 and not (epochs and epochs[-1].number == epoch):
            epochs.append(Epoch(epoch, start))
        has_gaps |= base > start or count <= last_delta
        start = base + last_delta + 1
    return epochs, has_gaps


def _whole_batches(data: bytes) -> Iterator[bytes]:
    """A fetch may end in part of a batch, which the next fetch brings again."""
    at = 0
    while at + _MAGIC_AT < len(data):
        end = at + _LENGTH.size + _LENGTH.unpack_from(data, at)[0]
        if end <= at + _MAGIC_AT:
            raise CorruptRecordError("a record batch has an impossible length")
        if end > len(data):
            return
        yield data[at:end]
        at = end


def _intact(batch: Any) -> Any:
    if not batch.validate_crc():
        raise CorruptRecordError(f"the batch at offset {batch.base_offset} fails its checksum")
    return batch


def _body(batch: Any, raw: bytes) -> bytes:
    if batch.compression_type not in _DECOMPRESS:
        raise UnsupportedCodecError(f"compression type {batch.compression_type}")
    return bytes(_DECOMPRESS[batch.compression_type](raw[batch.HEADER_STRUCT.size :]))


def _records(batch: Any, body: bytes, partition: int) -> list[Record]:
    """A record is: length, attributes, time delta, offset delta, key, value, headers."""
    base_offset, base_time = batch.base_offset, batch.first_timestamp
    records = []
    at = 0
    for _ in range(batch.records_count):
        length, at = decode_varint(body, at)
        end = at + length
        time_delta, at = decode_varint(body, at + 1)
        offset_delta, at = decode_varint(body, at)
        size, at = decode_varint(body, at)
        key = None if size < 0 else body[at : (at := at + size)]
        size, at = decode_varint(body, at)
        value = None if size < 0 else body[at : (at := at + size)]
        if body[at] and b"_schema_id" in body[at:end]:
            key, value = _with_schema_ids(body, at, key, value)
        records.append((base_time + time_delta, base_offset + offset_delta, partition, key, value))
        at = end
    if batch.timestamp_type == batch.LOG_APPEND_TIME:
        return [(batch.max_timestamp, *record[1:]) for record in records]
    return records


def _with_schema_ids(body: bytes, at: int, *parts: bytes | None) -> list[bytes | None]:
    """A serialiser may put a schema's id in a header. This puts it in front, where others do."""
    headers = {}
    count, at = decode_varint(body, at)
    for _ in range(count):
        size, at = decode_varint(body, at)
        name = body[at : (at := at + size)]
        size, at = decode_varint(body, at)
        headers[name] = body[at : (at := at + max(size, 0))]
    pairs = zip(_SCHEMA_HEADERS, parts, strict=True)
    return [None if part is None else headers.get(name, b"") + part for name, part in pairs]


def _legacy_records(batch: Any, partition: int) -> list[Record]:
    """Logs written before Kafka 0.11 are rare enough to go through the client."""
    return [(each.timestamp or -1, each.offset, partition, each.key, each.value) for each in batch]
