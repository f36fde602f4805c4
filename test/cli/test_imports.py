import gc
from importlib import import_module

import pytest

from moma_ros.cli.imports import lasting_imports


def test_only_a_new_import_freezes_anything(tmp_path, monkeypatch):
    (tmp_path / "lasting_rows.py").write_text("ROWS = [[] for _ in range(1000)]\n")
    monkeypatch.syspath_prepend(tmp_path)
    with lasting_imports():
        rows = import_module("lasting_rows").ROWS
    later = []
    with lasting_imports():
        import_module("lasting_rows")
    searched = set(map(id, gc.get_objects()))
    assert id(rows) not in searched and id(later) in searched


def test_the_collector_runs_again_after_an_import_that_fails():
    with pytest.raises(ImportError), lasting_imports():
        import_module("no_such_module")
    assert gc.isenabled()
