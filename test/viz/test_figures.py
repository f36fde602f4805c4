from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from markets import SITES, errands
from matplotlib.colors import to_hex
from meeting import team
from pictures import assert_drawn
from PIL import Image
from recordings import Robots

import moma_ros
from moma_ros.results.reader import open_result
from moma_ros.results.recorder import Recorder
from moma_ros.viz import animation
from moma_ros.viz.files import figures
from moma_ros.viz.style import ORANGE, house_style

FROZEN = Path(__file__).parents[1] / "results/version_1"


def drawn(folder):
    with house_style():
        return dict(figures(open_result(folder)))


def line(panel, label):
    return next(line for line in panel.lines if line.get_label() == label)


def record(folder, robots, samples, **changes):
    with Recorder(folder, robots.scenario) as recorder:
        for k in range(samples):
            result = robots.result(k, (k, 1), shift=(k, 0), **changes)
            recorder.add(result, k / 10)
        recorder.finish(result)
    return folder


def test_the_command_draws_a_version_1_result_in_both_formats(moma, tmp_path):
    outcome = moma("plot", FROZEN / "run", "--out", tmp_path)
    kinds = ("gap", "decisions", "priorities", "topology", "paths")
    files = [tmp_path / f"{kind}.{suffix}" for kind in kinds for suffix in ("png", "svg")]
    assert outcome.out.splitlines() == list(map(str, files))
    assert_drawn(outcome, "frozen")


def test_the_gap_and_the_bound_are_drawn_as_exponents():
    run, (panel,) = open_result(FROZEN / "run"), drawn(FROZEN / "run")["gap"].axes
    assert line(panel, "|gap|").get_ydata() == pytest.approx(np.log10(run.gap))
    assert line(panel, "the paper's bound").get_ydata()[1:] == pytest.approx(run.log10_bound[1:])


def test_a_hundred_agents_have_a_bound_beyond_floats_and_names_that_do_not_overlap(tmp_path):
    scenario = Robots(100).scenario.with_algorithm(iterations=5)
    moma_ros.simulate(scenario, out=tmp_path)
    pictures = drawn(tmp_path)
    above, below = pictures["gap"].axes
    assert above.get_ylim()[0] > 308 and below.get_ylim()[1] < 10
    for kind in ("decisions", "priorities"):
        pictures[kind].canvas.draw()
        boxes = [label.get_window_extent() for label in pictures[kind].axes[-1].get_yticklabels()]
        assert len(boxes) >= 20 and not any(map(lambda a, b: a.overlaps(b), boxes, boxes[1:]))


def test_one_sample_with_a_lost_agent(tmp_path):
    pictures = drawn(record(tmp_path, Robots(), 1, lost=[1]))
    assert [text.get_text() for text in pictures["topology"].axes[0].texts] == [
        "r0",
        "r1 (lost)",
        "r2",
    ]
    assert line(pictures["gap"].axes[-1], "|gap|").get_marker() == "o"
    for figure in pictures.values():
        figure.canvas.draw()


def test_a_route_passes_through_the_decisions_points(tmp_path):
    result = moma_ros.simulate(moma_ros.load("route", iterations=20), out=tmp_path)
    route = line(drawn(tmp_path)["paths"].axes[0], "the team's route")
    assert route.get_xydata().ravel() == pytest.approx(result.x)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 12])
def test_a_front_of_any_size_shows_every_point(tmp_path, count):
    rows = np.random.default_rng(0).uniform(1, 9, (5, count))
    scenario = Robots(count).scenario.with_algorithm(law="exact", iterations=None)
    front = moma_ros.explore(scenario, priorities=rows, out=tmp_path)
    figure = drawn(tmp_path)["front"]
    figure.canvas.draw()
    if count in (2, 3):
        shown = figure.axes[count - 2].collections[0].get_offsets()
        assert np.array(shown) == pytest.approx(front.objectives[:, :2])
    else:
        order = [scenario.index(label.get_text()) for label in figure.axes[0].get_xticklabels()]
        costs = front.objectives[:, order]
        heights = np.array(figure.axes[0].collections[0].get_segments())[:, :, 1]
        assert heights * np.ptp(costs, axis=0) + costs.min(axis=0) == pytest.approx(costs)


def test_a_scenarios_name_stays_text(tmp_path):
    path = tmp_path / "$\\broken{$ <&>.yaml"
    path.write_text(Robots(2).scenario.to_yaml())
    moma_ros.explore(moma_ros.load(path), 2, out=tmp_path / "a")
    (svg,) = moma_ros.plot(tmp_path / "a", formats=["svg"])
    assert path.stem in "".join(ElementTree.parse(svg).getroot().itertext())


def test_the_animation_follows_the_decision(moma, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "_FRAMES", 6)
    folder = record(tmp_path, Robots(), 12, lost=[1])
    assert moma("plot", folder, "--animate", "--format", "svg").status == 0
    columns = []
    with Image.open(folder / "animation.gif") as film:
        for frame in range(film.n_frames):
            film.seek(frame)
            floor = np.asarray(film.convert("RGB"), int)[:, :560]
            columns.append(np.nonzero(abs(floor - (255, 201, 51)).max(axis=2) < 8)[1].mean())
    assert len(columns) == 6 and np.diff(columns).min() > 20


def test_bad_input(moma, tmp_path):
    (tmp_path / "file").touch()
    for arguments, words in (
        ([tmp_path], "name a folder that --out wrote"),
        ([FROZEN / "front", "--animate", "--out", tmp_path], "nothing to animate"),
        ([FROZEN / "front", "--out", tmp_path / "file"], "cannot write there"),
    ):
        outcome = moma("plot", *arguments)
        assert outcome.status == 2 and words in outcome.err


def eventful(folder):
    """A line of five, whose middle dies for a while."""
    events = [
        {"at": 1, "change": "a", "priorities": [9, 1, 1, 1, 1]},
        {"at": 2, "kill": "c"},
        {"at": 4, "restart": "c"},
        {"at": 6, "change": "b", "parameters": {"px": -3}},
        {"at": 8, "kill": "e"},
    ]
    document = team("abcde", mode="async", tolerance=1e-6, timeout=0.3)
    moma_ros.simulate(moma_ros.build(**document, network={"events": events}), out=folder)
    return folder


def test_deaths_and_changes_are_marked_when_they_happen(tmp_path):
    pictures = drawn(eventful(tmp_path))
    for kind in ("gap", "decisions", "priorities"):
        marks = {text.get_text(): text.xy[0] for text in pictures[kind].axes[0].texts}
        for words, second in {
            "a: new priorities": 1,
            "c lost": 2,
            "split in 2": 2.3,
            "c back": 4,
            "b: new parameters": 6,
            "e lost": 8,
        }.items():
            (at,) = (at for text, at in marks.items() if words in text)
            assert at == pytest.approx(100 * second, abs=45)
    floor = pictures["paths"].axes[0]
    assert [text.get_text() for text in floor.texts] == [*"abcd", "e (lost)"]
    assert [line.get_xydata().tolist() for line in floor.lines if line.get_marker() == "X"] == [
        [[5, 5]]
    ]


@pytest.mark.parametrize(
    ("status", "words"),
    [("unbounded", "no finite"), ("infeasible", "no point meets"), ("gave up", "solver gave up")],
)
def test_a_missing_optimum_is_worded_by_its_cause(tmp_path, status, words):
    document = team("ab", law="paper", iterations=5, tolerance=1e-6)
    for agent in document["agents"].values():
        agent["objective"] = "x + y"
    moma_ros.simulate(moma_ros.build(**document), out=tmp_path)
    summary = tmp_path / "summary.json"
    summary.write_text(summary.read_text().replace('"unbounded"', f'"{status}"'))
    figure = drawn(tmp_path)["gap"]
    assert words in figure.axes[-1].texts[0].get_text()
    assert figure.texts[0].get_text().endswith("(not settled)")


def test_paths_at_utm_coordinates_are_not_dwarfed_by_a_start_at_zero(tmp_path):
    document = team(tolerance=1e-3)
    for agent in document["agents"].values():
        agent["parameters"]["py"] += 5411952
    moma_ros.simulate(moma_ros.build(**document), out=tmp_path)
    low, high = drawn(tmp_path)["paths"].axes[0].get_ylim()
    assert 5411945 < low < 5411952 and 5411961 < high < 5411970


def test_a_task_that_is_handed_over_shows_in_the_decisions_the_prices_and_the_paths(tmp_path):
    document = errands() | {"network": {"events": [{"at": 3, "kill": "c"}]}}
    moma_ros.simulate(moma_ros.build(**document), out=tmp_path)
    pictures = drawn(tmp_path)
    a, b, c = (line.get_ydata() for line in pictures["decisions"].axes[0].lines[-3:])
    assert (a[-1], b[-1]) == (0, 1) and np.isnan(c[-1]) and c[np.isfinite(c)][-1] == 1
    assert pictures["prices"].axes[0].get_title() == "total(take) == 1"
    squares = [line for line in pictures["paths"].axes[0].lines if line.get_marker() == "s"]
    assert [square.get_xydata()[0].tolist() for square in squares] == SITES
    assert to_hex(squares[1].get_markeredgecolor()) == ORANGE
    for figure in pictures.values():
        figure.canvas.draw()
