"""The record alone, on wires that lose messages and reach only some."""

import itertools
import random
import zlib
from functools import partial

import pytest

from moma_ros.record.codec import MalformedError, decode, encode
from moma_ros.record.gossip import Gossip
from moma_ros.record.proposer import Proposer
from moma_ros.record.record import Change, Entry, Record
from moma_ros.record.replica import Replica

TICK = 0.05


def setting(value, record):
    return Change("set", parameters={f"k{value}": value})


class Wires:
    """Every message goes through the codec."""

    def __init__(self, names, seed=0, loss=0.0):
        self.first = Record(1, {}, tuple(Entry(name, {}) for name in names), {})
        self.rng = random.Random(seed)
        self.loss = loss
        self.now = 0.0
        self.passes = lambda sender, receiver: True
        self.sent = 0
        self.agents = {}
        self._incarnations = itertools.count(1 + 1000 * seed)
        for name in names:
            self.start(name)

    def start(self, name, keeps_disk=False):
        replica = Replica(name, next(self._incarnations), 1, self.first, self.now)
        if keeps_disk:
            replica.restore(self.agents[name][0].durable(), self.now)
        self.agents[name] = replica, Proposer(replica)

    def submit(self, name, value):
        return self.agents[name][1].submit(partial(setting, value), self.now)

    def values(self, name):
        return sorted(self.agents[name][0].record.parameters.values())

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            for name, (replica, proposer) in list(self.agents.items()):
                proposer.advance(self.now)
                if gossip := replica.speak(self.now):
                    self._send(name, decode(encode(gossip)))

    def _send(self, sender, gossip):
        self.sent += 1
        for name, (replica, proposer) in self.agents.items():
            if name != sender and self.passes(sender, name) and self.rng.random() >= self.loss:
                replica.receive(gossip, self.now)
                proposer.advance(self.now)


@pytest.mark.parametrize("seed", range(6))
def test_rival_proposers_on_a_lossy_line_lose_no_acknowledged_change(seed):
    wires = Wires("abcde", seed, loss=0.3)
    wires.passes = lambda sender, receiver: abs(ord(sender) - ord(receiver)) == 1
    requests = {}
    for value in range(12):
        requests[value] = wires.submit(wires.rng.choice("abcde"), value)
        wires.run(wires.rng.choice([0, 0.1, 3]))
        if value % 3 == 0:
            wires.start(wires.rng.choice("abcde"), keeps_disk=True)
    wires.run(30)
    acknowledged = {value for value, request in requests.items() if request.stands}
    assert len(acknowledged) >= 6
    assert acknowledged <= set(wires.values("a"))
    assert len({replica.record.rank for replica, _ in wires.agents.values()}) == 1


def test_an_agent_that_has_forgotten_its_vote_does_not_make_a_majority():
    wires = Wires("abc")
    wires.run(1)
    wires.passes = lambda *ends: "c" not in ends
    first = wires.submit("a", 1)
    wires.run(1)
    assert first.stands

    wires.start("b")
    wires.passes = lambda *ends: "a" not in ends
    second = wires.submit("c", 2)
    wires.run(11)
    assert "there is no vote from a, b" in second.failure

    wires.passes = lambda *ends: True
    wires.run(5)
    assert [wires.values(name) for name in "abc"] == [[1]] * 3


def test_most_of_a_team_that_starts_without_the_rest_is_a_majority():
    wires = Wires("abcde")
    del wires.agents["d"], wires.agents["e"]
    request = wires.submit("a", 1)
    wires.run(5)
    assert request.stands


def test_a_change_that_a_majority_has_accepted_outlives_its_proposer():
    wires = Wires("abc")
    wires.run(1)
    wires.submit("a", 1)
    while not wires.agents["b"][0].votes.change:
        wires.run(TICK)
    del wires.agents["a"]
    wires.run(8)
    assert wires.values("b") == wires.values("c") == [1]


def test_a_team_at_rest_says_little():
    wires = Wires([f"a{number}" for number in range(20)])
    wires.run(30)
    before = wires.sent
    wires.run(30)
    assert 20 < wires.sent - before < 100


@pytest.mark.parametrize("seed", range(20))
def test_damaged_gossip_is_refused_or_read(seed):
    rng = random.Random(seed)
    record = Wires("ab").first.after(Change("set", 5, parameters={"k": [1.5, 2]}))
    gossip = Gossip("a", 7, 1, record.rank, record=record, last=record.last)
    assert decode(encode(gossip)) == gossip
    text = bytearray(zlib.decompress(encode(gossip)))
    text[rng.randrange(len(text))] = rng.choice(b'"{[1:,')
    for data in (zlib.compress(bytes(text)), encode(gossip)[: rng.randrange(40)]):
        try:
            assert isinstance(decode(data).rank, tuple)
        except MalformedError as error:
            assert str(error)
