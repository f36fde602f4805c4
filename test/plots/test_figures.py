from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from recordings import Robots

import moma_ros
from moma_ros.plots import animation
from moma_ros.plots.files import figures
from moma_ros.plots.style import house_style
from moma_ros.results.reader import open_result
from moma_ros.results.recorder import Recorder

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
    for png, svg in zip(files[::2], files[1::2], strict=True):
        with Image.open(png) as image:
            assert np.asarray(image.convert("L")).std() > 5
        assert "frozen: " in "".join(ElementTree.parse(svg).getroot().itertext())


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
