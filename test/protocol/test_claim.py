from moma_ros.protocol.claim import Claim, Verdict


def verdicts(*messages):
    claim = Claim(patience=1.0)
    return [claim.judge(incarnation, now) for incarnation, now in messages]


def test_a_newcomer_takes_over_once_the_holder_is_silent():
    assert verdicts((7, 0), (8, 0.5), (8, 1.1), (8, 1.2)) == [
        Verdict.HOLDER,
        Verdict.UNDECIDED,
        Verdict.SUCCESSOR,
        Verdict.HOLDER,
    ]


def test_a_dead_holders_late_messages_do_not_make_a_duplicate():
    assert Verdict.DUPLICATE not in verdicts(
        (7, 0), (8, 0.1), (7, 0.3), (8, 0.9), (8, 1.4), (7, 1.5)
    )


def test_two_that_keep_talking_are_duplicates():
    assert verdicts((7, 0), (8, 0.1), (7, 0.7), (8, 0.8))[-1] is Verdict.DUPLICATE
