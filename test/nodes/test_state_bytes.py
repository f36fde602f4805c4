import itertools
from array import array

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from moma_ros.msg import AgentState
from moma_ros.protocol.message import Message
from moma_ros.protocol.state_bytes import decode, encode


def message(heard=1, priorities=3, decision=2, law_data=0, failure="", waiting=""):
    vectors = (np.random.default_rng(n).normal(size=n) for n in (priorities, decision, law_data))
    scalars = (2**64 - 1, 2**63 + 5, 3, 4, 5, 6, 2**32 - 1, 3, True)
    return Message(*scalars, tuple(range(7, 7 + heard)), *vectors, failure, waiting)


def fields(state):
    values = (getattr(state, name) for name in Message._fields)
    return [list(v) if isinstance(v, array | tuple | np.ndarray) else v for v in values]


def test_the_fields_are_those_of_the_message_file():
    assert Message._fields == tuple(AgentState.get_fields_and_field_types())


@pytest.mark.parametrize("failure", ["", "a", "Größe → ∞"])
@pytest.mark.parametrize("waiting", ["", "b waits"])
def test_ros_reads_what_we_write_and_we_read_what_it_writes(failure, waiting):
    for sizes in itertools.product(range(4), repeat=4):
        ours = message(*sizes, failure, waiting)
        typed = deserialize_message(encode(ours), AgentState)
        assert fields(typed) == fields(ours)
        assert fields(decode(serialize_message(typed))) == fields(ours)


def test_a_failure_with_any_characters_can_be_sent():
    typed = deserialize_message(encode(message(failure="a\0b\udc80")), AgentState)
    assert typed.failure == "a b?"


def test_bytes_that_are_cut_short_or_in_another_encoding_are_no_message():
    whole = encode(message(law_data=2, failure="why", waiting="now"))
    readable = [length for length in range(len(whole)) if decode(whole[:length])]
    assert readable == [len(whole) - 8]  # Where the first release's message ends.
    assert decode(whole[:-8])[-2:] == ("why", "")
    assert decode(b"\0\0" + whole[2:]) is None


def test_damaged_bytes_never_raise():
    whole = encode(message(law_data=2, failure="why"))
    damaged = [decode(whole[:at] + b"\xff" + whole[at + 1 :]) for at in range(len(whole))]
    assert {type(outcome) for outcome in damaged} == {Message, type(None)}
