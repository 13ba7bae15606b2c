"""The client's own writer and reader are the oracle."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka.errors import CorruptRecordError
from kafka.record import MemoryRecords, MemoryRecordsBuilder
from kafka.record.default_records import DefaultRecordBatch
from kafka.record.util import calc_crc32c

from nucleid.connectors.kafka.client.batches import unpack

CONTENT = st.none() | st.binary(max_size=5) | st.sampled_from([b"x" * 64, b"y" * 9000])
RECORDS = st.lists(st.tuples(st.integers(1, 2**45), CONTENT, CONTENT), min_size=1, max_size=5)


def batch_of(records, offset=0, magic=2, codec=0):
    builder = MemoryRecordsBuilder(magic, codec, batch_size=2**20)
    for timestamp, key, value in records:
        builder.append(timestamp, key, value, [("h", b"v")] if magic == 2 else [])
    builder.close()
    return offset.to_bytes(8) + bytes(builder.buffer())[8:]


def as_the_client_reads(data):
    batches = iter(MemoryRecords(data).next_batch, None)
    return [(r.timestamp or -1, r.offset, 7, r.key, r.value) for batch in batches for r in batch]


@given(RECORDS, RECORDS, st.integers(0, 4), st.integers(0, 12), st.integers(0, 60))
def test_agrees_with_the_client(first, second, codec, start, torn):
    whole = batch_of(first, 0, codec=codec) + batch_of(second, 8, codec=codec)
    records, reached = unpack(whole + batch_of(first, 20)[:torn], 7, start)
    assert records == [record for record in as_the_client_reads(whole) if record[1] >= start]
    assert reached == max(start, 8 + len(second))


@pytest.mark.parametrize("magic", [0, 1])
def test_reads_the_formats_of_old_brokers(magic):
    data = batch_of([(5, None, b"a b"), (6, b"k", None)], magic=magic)
    assert unpack(data, 7, 0) == (as_the_client_reads(data), 2)


def test_the_brokers_own_time_wins_when_it_stamps_the_batch():
    data = bytearray(batch_of([(5, None, b"a b"), (9, None, b"b c")]))
    checked_from = DefaultRecordBatch.ATTRIBUTES_OFFSET
    data[checked_from + 1] |= DefaultRecordBatch.TIMESTAMP_TYPE_MASK
    data[checked_from - 4 : checked_from] = calc_crc32c(data[checked_from:]).to_bytes(4)
    records, _ = unpack(bytes(data), 7, 0)
    assert [record[0] for record in records] == [9, 9]


@pytest.mark.parametrize("magic", [1, 2])
def test_a_flipped_byte_is_noticed(magic):
    data = batch_of([(5, None, b"a b")], magic=magic).replace(b"a b", b"a c")
    with pytest.raises(CorruptRecordError, match="checksum"):
        unpack(data, 7, 0)
