import heapq
import itertools
import random
import tracemalloc

import numpy as np
import pytest
from long_messages import forty_coupled
from wired import TICK, line_of, log_of

from moma_ros import build, simulate
from moma_ros.protocol import join
from moma_ros.protocol.parts import receiver
from moma_ros.protocol.parts.endpoint import PERIOD, Endpoint
from moma_ros.protocol.parts.format import (
    BLOCK,
    BLOCK_BYTES,
    HEAD,
    REQUEST,
    Part,
    cut,
    digest_of,
)
from moma_ros.protocol.parts.sender import BURST, PACKETS_PER_SECOND
from moma_ros.protocol.state_bytes import decode, encode


class Radio:
    """Endpoints that all hear each other, through seeded loss, duplicates and reordering."""

    def __init__(self, scenario, loss=0.0, delay=0.0, seed=0):
        self.scenario = scenario
        self.loss = loss
        self.delay = delay
        self.rng = random.Random(seed)
        self.now = 0.0
        self.sent = []
        self.whole = []
        self.members = {}
        self.ends = {}
        self._air = []
        self._counter = itertools.count(1)
        for index in range(len(scenario.agents)):
            self.start(index)

    def start(self, index):
        self.members[index] = join(self.scenario, index, next(self._counter), self.now)
        self.ends[index] = Endpoint(self.members[index])

    def send(self, sender, sequence, message):
        self._broadcast(sender, self.ends[sender].send(sequence, message, self.now))

    def deliver(self, index, sender, message):
        self.whole.append(message)

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.receive()
            self.now += PERIOD
            for index, end in self.ends.items():
                if end.is_busy:
                    self._broadcast(index, end.tick(self.now))

    def receive(self):
        while self._air and self._air[0][0] <= self.now:
            _, _, sender, index, part = heapq.heappop(self._air)
            messages, answers = self.ends[index].receive(sender, part, self.now)
            self._broadcast(index, answers)
            for message in messages:
                self.deliver(index, sender, message)

    def _broadcast(self, sender, parts):
        self.sent += parts
        for part, index in itertools.product(parts, self.members[sender].links):
            for _ in range(1 + (self.rng.random() < self.loss / 4)):
                if self.rng.random() >= self.loss:
                    due = self.now + self.rng.uniform(0, self.delay)
                    heapq.heappush(self._air, (due, next(self._counter), sender, index, part))


class RadioTeam(Radio):
    """Its members talk through their endpoints."""

    def deliver(self, index, sender, message):
        self._say(index, self.members[index].receive(sender, decode(message), self.now))

    def until(self, condition):
        deadline = self.now + 60
        while not all(map(condition, self.members.values())):
            assert self.now < deadline
            for index, member in self.members.items():
                self._say(index, member.tick(self.now))
            self.run(TICK)

    def _say(self, index, messages):
        for message in messages:
            self.send(index, message.sequence, encode(message))


def pair(mode="async", **faults):
    return Radio(line_of(2, law="exact", mode=mode), **faults)


def noise(blocks, seed=0):
    return np.random.default_rng(seed).bytes(blocks * BLOCK_BYTES)


def kinds(parts):
    return [part.kind for part in parts]


@pytest.mark.parametrize("size", [1, 512, 513, 512 + BLOCK_BYTES, 70_000])
def test_without_loss_a_message_is_whole_at_once(size):
    radio = pair()
    message = noise(60)[:size]
    radio.send(0, 1, message)
    radio.receive()
    assert radio.whole == [message]
    assert not any(end.is_busy for end in radio.ends.values())


def test_only_the_blocks_that_have_changed_are_sent():
    radio = pair()
    first = noise(10)
    later = [b"round" + first[5:]] * 40 + [first[:-5] + b"lease"]
    radio.send(0, 0, first)
    radio.sent.clear()
    for sequence, message in enumerate(later, 1):
        radio.send(0, sequence, message)
        radio.run(TICK)
    assert radio.whole == [first, *later]
    assert kinds(radio.sent) == [HEAD] * 40 + [BLOCK, HEAD]


def test_only_a_lost_block_is_repeated_and_once_for_all_who_ask():
    radio = Radio(line_of(3, law="exact", mode="async"))
    message = noise(5)
    lost, *rest = radio.ends[1].send(1, message, 0.0)
    for index, part in itertools.product((0, 2), rest):
        assert radio.ends[index].receive(1, part, 0.0) == ([], [])
    radio.run(1)
    assert radio.whole == [message, message]
    assert kinds(radio.sent) == [REQUEST, REQUEST, BLOCK]
    assert radio.sent[-1] == lost


@pytest.mark.parametrize(("blocks", "levels"), [(200, 1), (15_000, 2)])
def test_a_very_long_message_is_paced_and_every_part_fits_a_packet(blocks, levels):
    radio = pair()
    message = noise(blocks)
    radio.send(0, 1, message)
    assert len(radio.sent) <= BURST
    while not radio.whole:
        assert radio.now < 1.1 * blocks / PACKETS_PER_SECOND + 0.1
        assert len(radio.sent) <= BURST + (radio.now + 1e-9) * PACKETS_PER_SECOND
        radio.run(PERIOD)
    assert radio.whole == [message]
    assert radio.sent[-1].levels == levels
    assert max(len(part.digests) + len(part.data) for part in radio.sent) == BLOCK_BYTES


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("blocks", [30, 300])
def test_a_message_that_changes_on_every_tick_gets_through_heavy_loss(blocks, seed):
    radio = pair(loss=0.4, delay=0.03, seed=seed)
    ticks = {}
    for tick in range(200):
        message = noise(blocks, tick)
        ticks[digest_of(message)] = tick
        radio.send(0, tick, message)
        radio.run(TICK)
    arrived = [ticks[digest_of(message)] for message in radio.whole]
    assert len(arrived) >= 2
    assert max(arrived) > 80


def test_in_lock_step_a_whole_round_does_not_end_the_wait_for_the_one_before():
    radio = pair("lockstep")
    for part in radio.ends[0].send(7, noise(3, 7), 0.0)[1:]:
        radio.ends[1].receive(0, part, 0.0)
    radio.send(0, 8, noise(3, 8))
    radio.run(0.1)
    assert radio.whole == [noise(3, 8), noise(3, 7)]


def test_nobody_asks_a_dead_neighbour_for_long():
    radio = pair(loss=1)
    radio.ends[1].receive(0, cut(1, 1, noise(3))[0], 0.0)
    assert radio.ends[1].is_busy
    radio.run(1)
    assert not radio.ends[1].is_busy


def test_a_part_is_a_sign_of_life_but_only_of_the_process_that_holds_the_name():
    radio = pair()
    member = radio.members[1]
    holder = radio.members[0].message._replace(heard=(1,))
    member.receive(0, holder, 0.0)
    late = 2 * member.settings.timeout
    radio.ends[1].receive(0, Part(holder.incarnation + 9, BLOCK, data=b"x"), late)
    assert member.heard(late) == []
    radio.ends[1].receive(0, Part(holder.incarnation, BLOCK, data=b"x"), late)
    assert member.heard(late) == [0]


@pytest.mark.parametrize(
    ("rate", "loss", "delay"), [(50, 0, 0), (0, 0, 0), (50, 0.3, 0.03), (0, 0.3, 0.03)]
)
def test_lock_step_gives_the_same_numbers(rate, loss, delay):
    scenario = build(**forty_coupled(3, mode="lockstep", keep_running=False, rate=rate))
    expected = simulate(scenario)
    team = RadioTeam(scenario, loss, delay)
    team.until(lambda member: member.phase)
    for name, member in zip(scenario.names, team.members.values(), strict=True):
        assert member.settled
        assert member.round == expected.iterations
        np.testing.assert_allclose(member.state.decision, expected.decisions[name], atol=1e-12)
    if not loss:
        assert REQUEST not in kinds(team.sent)
        assert team.now <= (expected.iterations + 2) * TICK


@pytest.mark.parametrize("seed", range(3))
def test_a_restarted_agent_gets_the_blocks_that_were_sent_before_its_time(seed):
    team = RadioTeam(build(**forty_coupled(3)), loss=0.3, delay=0.03, seed=seed)
    team.until(lambda member: member.settled)
    optimum = team.members[1].state.decision
    team.start(1)
    team.until(lambda member: member.settled)
    np.testing.assert_allclose(team.members[1].state.decision, optimum, atol=1e-5)
    assert "a1 was restarted" in log_of(team.members[0])


@pytest.mark.parametrize("arriving", [{BLOCK}, {HEAD}, {BLOCK, HEAD}])
def test_memory_stays_bounded(monkeypatch, arriving):
    monkeypatch.setattr(receiver, "_MOST_CACHED", 100 if arriving == {BLOCK} else 10**9)
    sender, listener = pair().ends.values()

    def memory_after(ticks):
        for tick in ticks:
            for part in sender.send(tick, noise(4, tick), tick * TICK)[1:]:
                if part.kind in arriving:
                    listener.receive(0, part, tick * TICK)
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early = memory_after(range(100))
        late = memory_after(range(100, 400))
    finally:
        tracemalloc.stop()
    assert late < early + 30_000


ZEROS = bytes(8) * (BLOCK_BYTES // 8)
INDEX = digest_of(ZEROS) * (BLOCK_BYTES // 8)


@pytest.mark.parametrize(
    ("part", "reason"),
    [
        (Part(1, 3), "unknown kind"),
        (Part(1, BLOCK), "empty block"),
        (Part(1, BLOCK, data=noise(2)), "too long"),
        (Part(1, HEAD, levels=3), "too long"),
        (Part(1, HEAD, digests=bytes(9)), "cut short"),
        (Part(1, REQUEST, digests=bytes(9)), "cut short"),
        (Part(1, HEAD, levels=1, digests=digest_of(b"odd")), "cut short"),
        (Part(1, HEAD, levels=2, digests=digest_of(INDEX) * 3), "longer than 82 MB"),
    ],
)
def test_a_malformed_part_is_dropped_with_a_notice_and_does_no_harm(part, reason):
    radio = pair()
    for block in (b"odd", ZEROS, INDEX):
        radio.ends[1].receive(0, Part(1, BLOCK, data=block), 0.0)
    assert radio.ends[1].receive(0, part, 0.0) == ([], [])
    assert reason in log_of(radio.members[1])
    assert not radio.ends[1].is_busy
    radio.send(0, 1, noise(2))
    radio.receive()
    assert radio.whole == [noise(2)]
