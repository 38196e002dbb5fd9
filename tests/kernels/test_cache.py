import errno
import importlib
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

from beamhop import cache, sources
from tests.support import command


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMHOP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("data", [b"", b"some bytes"])
def test_what_is_stored_comes_back(data):
    assert cache.load("entry") is None
    cache.store("entry", data)
    assert cache.load("entry") == data


@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[:-1], lambda old: old[:-1] + b"?"])
def test_a_damaged_entry_is_a_miss(folder, damage):
    cache.store("entry", b"some bytes")
    (folder / "entry").write_bytes(damage((folder / "entry").read_bytes()))
    assert cache.load("entry") is None


def test_a_folder_that_cannot_be_made_is_harmless(folder):
    folder.write_text("a file in the way")
    assert cache.memoised("answer", (), lambda: 42, "the answer") == 42


def test_a_full_disk_keeps_the_old_entry_and_leaves_no_litter(folder, monkeypatch):
    def fill(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    cache.store("entry", b"old")
    monkeypatch.setattr(Path, "write_bytes", fill)
    cache.store("entry", b"new")
    assert cache.load("entry") == b"old"
    assert [path.name for path in folder.iterdir()] == ["entry"]


def test_readers_see_whole_entries_while_others_write():
    versions = [bytes([index]) * 200_000 for index in range(40)]

    def write_and_read(data):
        cache.store("entry", data)
        return cache.load("entry")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, versions)) <= set(versions)


def test_a_value_is_computed_and_announced_once_for_its_inputs(caplog):
    caplog.set_level(logging.INFO)
    values = iter([0.1, 1 / 3])
    assert [cache.memoised("x", key, lambda: next(values), "it") for key in "aaba"] == [0.1, 0.1, 1 / 3, 0.1]
    assert caplog.messages == ["Preparing it (once)"] * 2


KERNEL = """
from beamhop.kernels.jit import kernel
{statement}

@kernel
def answer():
    return {name}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write files of the package `own`, and import own.main as a new process would."""
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "own"]:
            del sys.modules[name]

    def write_and_import(**texts):
        for name, text in texts.items():
            (tmp_path / "own" / f"{name}.py").write_text(text)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("own.main")

    yield write_and_import
    forget()


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("from own.values import VALUE", "VALUE"),
        ("from own import values", "values.VALUE"),
        ("import os, own.values as values", "values.VALUE"),
        ("from . import values", "values.VALUE"),
        ("from .values import *", "VALUE"),
        ("if True:\n    from own.between import (\n        VALUE)", "VALUE"),
    ],
)
def test_a_kernel_follows_a_change_in_what_it_imports(load, statement, name):
    texts = {"main": KERNEL.format(statement=statement, name=name), "between": "from .values import VALUE"}
    assert [load(**texts, values=f"VALUE = {value}").answer() for value in (1, 2)] == [1, 2]


def test_an_edit_after_the_import_does_not_file_the_old_kernel_under_the_new_source(load, tmp_path):
    old = load(main=KERNEL.format(statement="", name=1))
    (tmp_path / "own" / "main.py").write_text(KERNEL.format(statement="", name=2))
    assert (old.answer(), load().answer()) == (1, 2)


def test_text_that_looks_like_an_import_is_none(load):
    load(main='"""\nfrom beamhop.nowhere import thing\n"""\nfrom beamhop import errors')
    assert list(sources.digests("own.main")) == ["beamhop.errors", "own.main"]


def test_a_value_follows_a_change_in_the_code_that_computes_it(load):
    computes = (load(main=f"def compute():\n    return {value}").compute for value in (1, 2))
    assert [cache.memoised("x", (), compute, "it") for compute in computes] == [1, 2]


@pytest.mark.parametrize(
    ("setting", "entries"),
    [("OPT", 2), ("BOUNDSCHECK", 2), ("LOOP_VECTORIZE", 2), ("NUMBA_DEFAULT_NUM_THREADS", 1)],
)
def test_a_kernel_is_kept_under_the_settings_that_shape_it(load, folder, monkeypatch, setting, entries):
    load(main=KERNEL.format(statement="", name=1)).answer()
    value = getattr(numba.config, setting)
    monkeypatch.setattr(numba.config, setting, 1 if value is None else type(value)(0))
    load().answer()
    assert len(list(folder.glob("kernel-answer-*"))) == entries


@pytest.mark.slow
def test_without_the_compiler_a_run_says_why_not_and_results_still_open(tmp_path):
    off = {"NUMBA_DISABLE_JIT": "1"}
    (tmp_path / "mine.toml").write_text('atmosphere = { model = "fixed", loss_db = 1 }')
    done = command.run("mine.toml", "--quiet", cwd=tmp_path, env=off)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "NUMBA_DISABLE_JIT is set" in line
    assert not (tmp_path / "results").exists()
    script = "import sim; assert len(sim.read('tests/data/format_1/study').study)"
    subprocess.run([sys.executable, "-c", script], cwd=command.ROOT, env=os.environ | off, check=True)
