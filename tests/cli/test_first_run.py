import subprocess
from unittest import mock

import loky

from sim.cli.first_run import compiling_ahead


def test_only_an_empty_cache_starts_a_helper_and_it_is_ended(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMHOP_CACHE", str(tmp_path))
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    with mock.patch("subprocess.Popen") as start:
        with compiling_ahead():
            start.return_value.kill.assert_not_called()
        start.return_value.kill.assert_called_once()
        (tmp_path / "kernel-any").touch()
        with compiling_ahead():
            start.assert_called_once()
    monkeypatch.undo()  # the helper's errors go unseen, so its command is tried here, on the warm cache
    subprocess.run(start.call_args.args[0], check=True)
