import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.errors import BadInput
from drivers.codec import Corrupt
from drivers.contract import WRAP, next_seq, since
from drivers.layout import Layout
from drivers.registers import MAX_READ, requests, swap_words, to_registers
from tests.support import small_plant

LAYOUT = Layout(small_plant(), "main")
SEALED = [block for block in LAYOUT.blocks if block.fields[0].name == "check"]


@st.composite
def rows(draw, blocks=LAYOUT.blocks):
    block, values = draw(st.sampled_from(blocks)), []
    for field in block.fields:
        value = st.integers(0, 2 ** (16 * field.words) - 1)
        values.append(draw(st.tuples(*[value] * field.length) if field.length else value))
    return block, block.record(*values)


@given(rows())
def test_a_row_survives_the_wire(case):
    block, row = case
    data, skipped = block.encode(row), block in SEALED
    assert len(data) == 2 * block.row_words
    assert block.decode(data)[skipped:] == row[skipped:]


@given(rows(SEALED), st.data())
def test_any_changed_word_fails_the_check(case, data):
    block, row = case
    changed = bytearray(block.encode(row))
    changed[data.draw(st.integers(0, len(changed) - 1))] ^= data.draw(st.integers(1, 255))
    with pytest.raises(Corrupt):
        block.decode(bytes(changed))


@given(st.sampled_from(LAYOUT.blocks), st.data())
def test_any_bytes_decode_or_are_called_corrupt(block, data):
    raw = data.draw(st.binary(max_size=300) | st.binary(min_size=2 * block.row_words, max_size=2 * block.row_words))
    try:
        assert block.encode_rows(block.decode_rows(raw)) == raw
    except Corrupt:
        assert block in SEALED or len(raw) % (2 * block.row_words)


@pytest.mark.parametrize("block", SEALED, ids=lambda block: block.name)
def test_all_zeros_is_never_a_valid_row(block):
    with pytest.raises(Corrupt):
        block.decode(bytes(2 * block.row_words))


def test_a_row_of_another_block_fails_the_check():
    first, second = (cell.beat for cell in LAYOUT.cells)
    with pytest.raises(Corrupt):
        second.decode(first.encode(first.record(0, 1, 2, 3, 0, 0)))


def test_low_word_first_swaps_only_the_32_bit_values():
    registers = to_registers(LAYOUT.header.encode(LAYOUT.header.record(0x11112222, 3, 0x44445555)))
    assert swap_words(LAYOUT.header.span(), registers) == [0x2222, 0x1111, 3, 0x5555, 0x4444]


@given(st.sets(st.sampled_from(range(len(LAYOUT.blocks))), min_size=1))
def test_requests_cover_their_spans_and_touch_no_gap(chosen):
    spans = [LAYOUT.blocks[i].span() for i in sorted(chosen)]
    packed = requests(spans, MAX_READ)
    assert [*itertools.chain(*packed)] == [word for s in spans for word in range(s.offset, s.offset + s.words)]
    assert max(map(len, packed)) <= MAX_READ


@given(st.integers(0, WRAP - 1), st.integers(-(2**31), 2**31 - 1))
def test_differences_hold_across_the_wrap(earlier, difference):
    assert since((earlier + difference) % WRAP, earlier) == difference


def test_sequence_numbers_skip_zero():
    assert [next_seq(seq) for seq in (0, 1, 65534, 65535)] == [1, 2, 65535, 1]


def test_the_digest_follows_what_the_plc_must_know_and_nothing_else():
    def digest(**changes):
        return Layout(small_plant(**changes), "main").digest

    assert digest(line__zinc__margin_s=5, junction__paint__method="han", plc__main__poll_ms=20) == digest()
    changed = [digest(junction__paint__max_run=2), digest(junction__paint__lanes=4), digest(plc__main__lease_ms=900)]
    assert len({digest(), *changed}) == 4


def test_a_map_past_the_end_of_modbus_is_refused():
    with pytest.raises(BadInput, match="past Modbus's 65536"):
        Layout(small_plant(plc__main__base_address=65000), "main")
