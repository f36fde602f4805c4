import itertools

from rclpy.serialization import deserialize_message, serialize_message

from moma_ros.msg import StatePart
from moma_ros.protocol.parts.format import BLOCK, BLOCK_BYTES, HEAD, PACKET_BYTES, REQUEST, Part
from moma_ros.protocol.parts.part_bytes import decode_part, encode_part


def test_the_fields_and_constants_are_those_of_the_message_file():
    assert set(Part._fields) == set(StatePart.get_fields_and_field_types())
    assert (BLOCK, HEAD, REQUEST) == (StatePart.BLOCK, StatePart.HEAD, StatePart.REQUEST)


def test_ros_reads_what_we_write_and_we_read_what_it_writes():
    for digests, data in itertools.product((0, 3, 16), (0, 1, 8)):
        ours = Part(2**64 - 1, HEAD, 2**63 + 5, 2, b"d" * digests, bytes(range(data)))
        typed = deserialize_message(encode_part(ours), StatePart)
        assert (typed.incarnation, typed.kind, typed.sequence, typed.levels) == ours[:4]
        assert (bytes(typed.digests), bytes(typed.data)) == ours[4:]
        assert decode_part(serialize_message(typed)) == ours


def test_a_full_block_fills_a_packet():
    assert len(encode_part(Part(1, BLOCK, data=bytes(BLOCK_BYTES)))) == PACKET_BYTES


def test_bytes_that_are_cut_short_or_in_another_encoding_are_no_part():
    whole = encode_part(Part(1, HEAD, 2, 0, bytes(8), b"start"))
    assert not any(decode_part(whole[:length]) for length in range(len(whole)))
    assert decode_part(b"\0\0" + whole[2:]) is None
