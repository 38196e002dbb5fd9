import json
import os
import signal

import pytest

import sim
from sim.study import writer
from tests.study import studies
from tests.support import command


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "whole_group", "status"),
    [(signal.SIGKILL, False, -signal.SIGKILL), (signal.SIGINT, True, 130), (signal.SIGTERM, True, 130)],
)
def test_after_a_signal_resume_does_only_the_rest(number, whole_group, status, cli, tmp_path, inline):
    out, signed = tmp_path / "out", tmp_path / "signed"
    path = studies.write(tmp_path, f"{studies.MIXED}scheduler.obedient.orders = '{tmp_path}'\n")
    arguments = (path, "--out", out, "--no-report", "--jobs", 1)
    (tmp_path / "wait").touch()
    process = command.start(*arguments)
    try:
        command.wait_until(lambda: signed.exists() and len(signed.read_text().split()) == 10)
        if number == signal.SIGKILL:
            command.wait_until(lambda: sim.read(out).summary["realisations_done"])
        (os.killpg if whole_group else os.kill)(process.pid, number)
    finally:
        stopped = command.finish(process)  # the workers share its pipes, so this waits for their end too
    assert stopped.returncode == status and "Traceback" not in stopped.stderr
    assert number == signal.SIGKILL or f"--resume --out {out}" in stopped.stdout

    kept = sim.read(out)
    done = len(kept.realisations) // 4
    assert 0 < done < 10 and not kept.summary["complete"]
    (tmp_path / "wait").unlink()
    signed.unlink()
    assert cli(*arguments, "--resume").returncode == 0
    assert len(signed.read_text().split()) == 60 - done
    studies.assert_same(sim.read(out), studies.run(path))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (("--seed", 2), "seed was 1 and is now 2"),
        (("--set", "beams.max_lit=3"), "beams.max_lit was unset and is now 3"),
        (("--set", "study.realisations=31"), "study.realisations was 30 and is now 31"),
        (("--set", "study.sweep.orbit.elevation_deg=[30,90]"), "was [90, 30] and is now [30, 90]"),
        ("users.csv", "users.csv has changed"),
        ("algorithms.py", "algorithms.py has changed"),
    ],
)
def test_a_changed_scenario_is_refused_and_the_change_named(change, said, cli, tmp_path, inline):
    arguments = (studies.write(tmp_path / "in", studies.MIXED), "--out", "out", "--no-report")
    assert cli(*arguments).returncode == 0
    before = _content(tmp_path / "out")
    if isinstance(change, str):
        with (tmp_path / "in" / change).open("a") as file:
            file.write("1,1\n")
    result = cli(*arguments, "--resume", *(() if isinstance(change, str) else change))
    assert result.returncode == 2 and said in result.stderr
    assert _content(tmp_path / "out") == before


def test_swept_keys_in_another_order_are_refused(tmp_path, inline):
    sweep = [("study.sweep.users.count", [3, 4]), ("study.sweep.link.subbands", [1, 2])]
    studies.run(studies.small(tmp_path, dict(sweep)), tmp_path / "out")
    with pytest.raises(ValueError, match="order of the swept keys"):
        studies.run(studies.small(tmp_path, dict(sweep[::-1])), tmp_path / "out", resume=True)


def test_a_study_of_another_version_is_refused(tmp_path, inline):
    summary = studies.run(studies.small(tmp_path), tmp_path / "out").summary
    (tmp_path / "out" / "summary.json").write_text(json.dumps({**summary, "versions": {"beamhop": "0.0"}}))
    with pytest.raises(ValueError, match=r"beamhop was version 0\.0"):
        studies.run(studies.small(tmp_path), tmp_path / "out", resume=True)


def test_resume_starts_a_new_folder_and_leaves_a_finished_one_as_it_is(tmp_path, inline):
    out = tmp_path / "out"
    path = studies.write(tmp_path / "in", f"{studies.MIXED}scheduler.obedient.orders = '{tmp_path}'\n")
    studies.run(path, out, resume=True)
    before = _content(out)
    assert studies.run(out / "scenario.toml", out, resume=True).summary["complete"]
    assert len((tmp_path / "signed").read_text().split()) == 60
    assert {**_content(out), "summary.json": None} == {**before, "summary.json": None}


def test_a_kill_while_the_parts_are_merged_loses_nothing(tmp_path, inline, monkeypatch):
    def remove_one(folder):
        max(folder.iterdir()).unlink()
        raise KeyboardInterrupt

    scenario, out = studies.small(tmp_path), tmp_path / "out"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writer, "remove", remove_one)
        studies.run(scenario, out)
    assert len(sim.read(out).realisations) == 12
    studies.assert_same(studies.run(scenario, out, resume=True), studies.run(scenario))
    assert (out / "realisations.parquet").is_file()


def _content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_giving_a_round_pattern_the_default_gain_is_a_change(cli, tmp_path, inline):
    path = tmp_path / "round.toml"
    path.write_text(
        'orbit = { kind = "fixed", elevation_deg = 55 }\nantenna = { pattern = "bessel", diameter_m = 0.5 }\n'
        "study.realisations = 2\n"
    )
    arguments = (path, "--out", "out", "--no-report")
    assert cli(*arguments).returncode == 0
    assert cli(*arguments, "--resume").returncode == 0
    result = cli(*arguments, "--resume", "--set", "antenna.gain_dbi=60.5")
    assert result.returncode == 2 and "antenna.gain_dbi was unset and is now 60.5" in result.stderr
