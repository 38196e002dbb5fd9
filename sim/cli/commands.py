"""What each command does. Each imports what it needs, so that none waits for another's libraries."""

import json
import logging
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from beamhop.errors import InputError
from sim import layout
from sim.failures import failed_realisations
from sim.scenario import bundled, dotted
from sim.scenario.loading import load
from sim.scenario.schema import Scenario
from sim.views.terminal import text

if TYPE_CHECKING:
    from sim.saved_run import SavedRun, Watcher

MOST_HOURS = 24 * 366
_log = logging.getLogger(__name__)


def execute(command: str, options: Namespace) -> int:
    """Carry out a command, and return its exit status."""
    commands = {
        "run": _run,
        "check": _check,
        "init": _init,
        "passes": _passes,
        "report": _report,
        "score": _score,
    }
    with text.messages(quiet=getattr(options, "quiet", False)):
        return commands[command](options)


def _scenario(options: Namespace) -> Scenario:
    overrides = dict(map(dotted.parse_setting, options.set))
    if options.algorithm:
        overrides["scheduler.algorithms"] = ",".join(options.algorithm)
    if options.seed is not None:
        overrides["seed"] = options.seed
    return load(options.scenario, overrides)


def _run(options: Namespace) -> int:
    scenario = _scenario(options)
    from sim.saved_run import SavedRun
    from sim.views.terminal.watcher import TerminalWatcher

    flags = {name: getattr(options, name) for name in ("out", "force", "resume", "jobs", "cluster", "speed")}
    folder = _results_of(SavedRun(scenario, **flags), TerminalWatcher(options.quiet))
    text.say(f"Results: {folder}")
    summary = json.loads((folder / layout.SUMMARY).read_bytes())
    if summary.get("failures"):
        text.warn(failed_realisations(summary))
    if not options.no_report:
        _write_report(folder)
    return 0 if summary["complete"] else 1


def _results_of(saved_run: "SavedRun", watcher: "Watcher") -> Path:
    """Run, and return the folder. If the run stops early, say where its results are."""
    try:
        saved_run.run(watcher)
    except BaseException:
        if saved_run.folder and (saved_run.folder / layout.SUMMARY).exists():
            how = f"; carry on with --resume --out {saved_run.folder}" if saved_run.scenario.study else ""
            text.say(f"The results so far, marked incomplete, are in {saved_run.folder}{how}")
        raise
    assert saved_run.folder is not None
    return saved_run.folder


def _report(options: Namespace) -> int:
    _write_report(options.folder)
    return 0


def _write_report(folder: Path) -> None:
    from sim.results.reading import read
    from sim.views.report import write_report

    text.say(f"Report:  {write_report(read(folder), folder)}")


def _check(options: Namespace) -> int:
    scenario = _scenario(options)
    from sim.assembly.cycle_time import warn_of_long_cycles
    from sim.assembly.setup import prepare
    from sim.assembly.size_warnings import SizeWarnings
    from sim.assembly.warnings import warn_before, warn_of_crowding
    from sim.results.own_metrics import own_metrics
    from sim.views.terminal.check import show_check

    setups = prepare(scenario)
    own_metrics(scenario)
    if scenario.study and scenario.study.size:
        from sim.study.verdicts import check_targets

        check_targets(scenario, setups)
        show_check(scenario, setups)
        SizeWarnings(warn_of_crowding).before(setups)
        SizeWarnings(partial(warn_before, scenario)).before(setups)
    else:
        show_check(scenario, setups)
        warn_of_crowding(setups)
        warn_before(scenario, setups)
    warn_of_long_cycles(setups)
    return 0


def _init(options: Namespace) -> int:
    if options.name is None:
        text.show(text.table(["NAME", "Scenario"], bundled.catalogue().items(), texts=2))
        return 0
    written = bundled.copy_here(options.name)
    text.say(f"Wrote {', '.join(map(str, written))}. Run it with: python -m sim {written[0]}")
    return 0


def _passes(options: Namespace) -> int:
    from sim.assembly.orbits import passes
    from sim.scenario.sweep import points
    from sim.views.terminal.passes import show_passes

    if options.hours > MOST_HOURS:
        raise InputError(f"--hours {options.hours:g} is more than a year; use at most {MOST_HOURS}")
    scenario = points(_scenario(options))[0].scenario
    start, found = passes(scenario, options.hours)
    mask_deg = scenario.orbit.min_elevation_deg
    window = f"above {mask_deg:g}° within {options.hours:g} h of {start:%Y-%m-%d %H:%M} UTC"
    show_passes(found, window, as_json=options.json)
    return 0


def _score(options: Namespace) -> int:
    try:
        from sim.learning import BENCHMARKS
    except ImportError as error:
        raise InputError(str(error)) from None
    from sim.assembly.algorithms import algorithm_specs
    from sim.learning.benchmarks import DEFINITIONS, TEST_SEEDS, benchmark, versioned
    from sim.learning.scores import policy_spec, score
    from sim.views.terminal.scores import show_scores

    if options.seeds is not None and not 1 <= options.seeds <= len(TEST_SEEDS):
        raise InputError(f"--seeds is {options.seeds}; use 1 to {len(TEST_SEEDS)}, the number of test seeds")
    seeds = TEST_SEEDS[: options.seeds]
    algorithms = [entry.strip() for entries in options.algorithm for entry in entries.split(",")]
    policies = [policy_spec(entry) for entry in options.policy]
    titles = [versioned(name) for name in options.benchmarks or BENCHMARKS]
    environments = {title: benchmark(title, algorithms) for title in titles}
    for title, environment in environments.items():
        specs = [*policies, *algorithm_specs(environment.scenario)]
        names = [spec.name for spec in specs]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'two are named {twice}; label the policy, as in "FILE.py:{twice} as mine"')
        counts_banked_bits = DEFINITIONS[title].counts_banked_bits
        scores = []
        for spec in specs:
            _log.info("scoring %s on %s", spec.name, title)
            scores.append(score(environment, spec, seeds, counts_banked_bits=counts_banked_bits))
        show_scores(title, scores, seeds)
    return 0
