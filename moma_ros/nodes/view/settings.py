"""Settings for rviz and rqt that fit one team, made from the shipped ones."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from moma_ros.errors import RunError
from moma_ros.nodes.view.stage import Stage
from moma_ros.results.folder import cause
from moma_ros.scenario.shipped import config_folder

RVIZ = "moma.rviz"
RQT = "moma.perspective"


def write_settings(
    folder: Path, team: str, frame: str, stage: Stage, curves: Mapping[str, Sequence[str]]
) -> None:
    """`curves` has the topics of each family in the perspective, such as `decision`."""
    try:
        for name, text in ((RVIZ, _rviz(team, frame, stage)), (RQT, _rqt(team, curves))):
            draft = folder / f".{name}.part"
            draft.write_text(text)
            draft.replace(folder / name)
    except OSError as error:
        raise RunError(f"{folder}: cannot write there ({cause(error)}); check the disk") from error


def _shipped(name: str, team: str) -> str:
    return (config_folder() / name).read_text().replace("/moma/", f"{team}/moma/")


def _rviz(team: str, frame: str, stage: Stage) -> str:
    settings = yaml.safe_load(_shipped(RVIZ, team))
    manager = settings["Visualization Manager"]
    x, y = (stage.centre - stage.anchor).tolist()
    manager["Global Options"]["Fixed Frame"] = frame
    manager["Views"]["Current"] |= {"Scale": float(1 / stage.pixel), "X": x, "Y": y}
    return yaml.safe_dump(settings)


def _rqt(team: str, curves: Mapping[str, Sequence[str]]) -> str:
    settings = json.loads(_shipped(RQT, team))
    for plot in settings["groups"]["pluginmanager"]["groups"].values():
        topics = plot["groups"]["plugin"]["keys"]["topics"]
        for family, names in curves.items():
            if f"/moma/status/{family}[" in topics["repr"]:
                topics["repr"] = repr([f"{name}/data" for name in names])
    return json.dumps(settings, indent=2)
