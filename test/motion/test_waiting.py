import pytest
from meeting import team

from moma_ros import build
from moma_ros.protocol import join


@pytest.mark.parametrize("mode", ["lockstep", "async"])
@pytest.mark.parametrize("topology", ["line", "ring"])
def test_every_agent_names_what_the_team_still_waits_for(mode, topology):
    scenario = build(**team("abcde", topology, mode=mode))
    members, now = [join(scenario, index, index, 0.0) for index in range(5)], 0.0

    def reasons(**lacks):
        nonlocal now
        for _ in range(40):
            now += 0.01
            for member in members:
                lack = lacks.get(member.agent.name, "")
                member.has_inputs = not lack
                member.note_waiting(lack, now)
                for message in member.tick(now):
                    for other in member.links:
                        members[other].receive(member.index, message, now)
        return [member.waiting for member in members]

    assert set(reasons(a="has no pose", d="has no wind")) == {"a has no pose", "d has no wind"}
    assert reasons(d="has no wind") == ["d has no wind"] * 5
    assert reasons() == [""] * 5
    assert reasons(e="is lost") == ["e is lost"] * 5
