import errno
import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from beamhop import cache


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
