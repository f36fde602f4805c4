"""An agent's copy of the record on disk, for --state."""

import fcntl
import hashlib
import json
import os
from pathlib import Path

from moma_ros.errors import InputError, RunError, quote
from moma_ros.record.codec import FORMAT, MalformedError, durable_from, to_text
from moma_ros.record.model import differences
from moma_ros.record.record import RETIRED
from moma_ros.record.replica import Durable
from moma_ros.scenario import Scenario

_KIND = "moma_ros team record"
_HINT = "it is left as it is, so move it away or give --state another folder"


class StateFile:
    """DIR/NAME.record has two lines of JSON: a heading with a checksum, and the state."""

    def __init__(self, folder: Path, name: str):
        self.path = folder / f"{name}.record"
        self._name = name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / f"{name}.lock").open("ab")
        except (OSError, ValueError) as error:
            raise InputError(
                f"{folder}: cannot write there ({_cause(error)}); give --state a folder"
            ) from error
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.saved = self._read()
        except BlockingIOError as error:
            self.close()
            raise InputError(f"{self.path}: another process of {name} uses it; stop one") from error
        except InputError:
            self.close()
            raise

    def check(self, own: Scenario, joins: bool) -> None:
        """That it is the state of this agent in this team."""
        if self.saved is None:
            return
        record = self.saved.record
        if found := differences(own, record):
            raise self.refusal(f"it is the record of another team, since {found}")
        if record.origin != own.fingerprint and not joins:
            raise self.refusal(
                "it is the record of a team that began from another file; add --join if this "
                "robot belongs to that team"
            )
        entry = record.entry(self._name)
        if entry is None or entry.state == RETIRED:
            raise self.refusal(f"it says that {self._name} was retired")

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}; {_HINT}")

    def write(self, state: Durable) -> None:
        """A power cut leaves the old file or the new one."""
        if self.saved and self.saved.identity == state.identity:
            return
        body = to_text(state)
        heading = {"kind": _KIND, "version": FORMAT, "agent": self._name, "sha256": _checksum(body)}
        draft = self.path.with_name(f".{self.path.name}.part")
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(f"{json.dumps(heading)}\n{body}\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        except OSError as error:
            raise RunError(
                f"{self.path}: cannot write it ({_cause(error)}); check the disk"
            ) from error
        self.saved = state

    def close(self) -> None:
        self._lock.close()

    def _read(self) -> Durable | None:
        try:
            first, _, body = self.path.read_text("utf-8-sig").partition("\n")
            heading = json.loads(first)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self.refusal(f"cannot read it ({_cause(error)})") from error
        except (ValueError, RecursionError) as error:
            raise self.refusal("it is damaged, or it is not a team's record") from error
        if not isinstance(heading, dict) or heading.get("kind") != _KIND:
            raise self.refusal("it is not a team's record")
        if heading.get("version") != FORMAT:
            found = quote(heading.get("version"))
            raise self.refusal(f"its format is version {found}, and this release reads {FORMAT}")
        if heading.get("agent") != self._name:
            raise self.refusal(f"it holds the votes of {quote(heading.get('agent'))}")
        if heading.get("sha256") != _checksum(body.strip()):
            raise self.refusal("its checksum is wrong, so it is damaged or was edited")
        try:
            return durable_from(body)
        except MalformedError as error:
            raise self.refusal(str(error)) from error


def open_state(folder: Path, own: Scenario, name: str, joins: bool) -> StateFile:
    state = StateFile(folder, name)
    try:
        state.check(own, joins)
    except InputError:
        state.close()
        raise
    return state


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _cause(error: Exception) -> object:
    return getattr(error, "strerror", None) or error
