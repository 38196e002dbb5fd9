"""Which element sets are of one satellite, which satellite a user means, and which of its sets to fly."""

import difflib
import itertools
import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from beamhop.errors import InputError, listed
from beamhop.orbit.elements import Elements
from beamhop.orbit.observer import julian_dates
from sim.inputs.text import printable, quoted
from sim.inputs.tle import catalogue_number

log = logging.getLogger(__name__)

History = list[Elements]  # one satellite's element sets, oldest first
_PLACEHOLDERS = (0, 99_999)  # numbers that tools give to every satellite that has none
_SAME_EPOCH = timedelta(minutes=1)  # a generator may stamp each set with the clock
# How far two sets of one satellite can disagree. The bounds are loose, to allow for manoeuvres.
_FIT_KM = 50.0
_DRIFT_KM_PER_DAY = 2000.0
_TILT_DEG = 0.5


def histories(sets: Sequence[Elements], path: str) -> list[History]:
    """Return the element sets of each satellite, in the file's order.

    Sets with one catalogue number are of one satellite, unless their orbits show that they cannot be.
    """
    by_number: dict[int | str, list[Elements]] = defaultdict(list)
    for elements in dict.fromkeys(sets):
        by_number[elements.name if elements.number in _PLACEHOLDERS else elements.number].append(elements)
    satellites: list[History] = []
    shared = []
    for namesakes in by_number.values():
        found = _told_apart(namesakes) if len(namesakes) > 1 else [namesakes]
        satellites += found
        if len(found) > 1:
            shared.append(" and ".join(label(history[-1]) for history in found[:2]))
    if shared:
        message = "%s: satellites on different orbits share a catalogue number, and all are kept: %s"
        log.warning(message, path, listed(shared, 3))
    return satellites


def _told_apart(sets: list[Elements]) -> list[History]:
    """Return the satellites among sets that share a number."""
    by_name: dict[str, History] = defaultdict(list)
    for elements in sorted(sets, key=lambda each: each.epoch):
        by_name[elements.name].append(elements)
    found = [history for named in by_name.values() for history in _split_at_clashes(named)]
    if all(_is_renamed(old, new) for old, new in itertools.pairwise(found)):
        return [sorted(itertools.chain(*found), key=lambda each: each.epoch)]
    return found


def _split_at_clashes(sets: History) -> list[History]:
    """Return one history, or several if sets of one epoch lie apart. Further ones get "#2" and so on."""
    found = {1: [sets[0]]}
    place = 1
    for previous, elements in itertools.pairwise(sets):
        if elements.epoch - previous.epoch > _SAME_EPOCH:
            place = 1
        elif not _continues(previous, elements):
            place += 1
        name = elements.name if place == 1 else f"{elements.name} #{place}"
        found.setdefault(place, []).append(replace(elements, name=name))
    return list(found.values())


def _is_renamed(old: History, new: History) -> bool:
    """Return whether two histories are of one satellite, as when a catalogue names it after its launch."""
    first = new[0]
    last = min(old, key=lambda each: abs(each.epoch - first.epoch))
    is_unnamed = str(first.number) in (last.name, first.name)
    if abs(first.epoch - last.epoch) > _SAME_EPOCH:
        return is_unnamed or _continues(last, first)
    return replace(last, name=first.name) == first or (is_unnamed and _continues(last, first))


def _continues(one: Elements, other: Elements) -> bool:
    """Return whether a satellite with one set's orbit could have come to the other's."""
    if abs(one.inclination_deg - other.inclination_deg) > _TILT_DEG:
        return False
    date = julian_dates(other.epoch, np.zeros(1))
    one_km, other_km = (each.propagator().sgp4_array(*date)[1] for each in (one, other))
    days = abs(other.epoch - one.epoch) / timedelta(days=1)
    # SGP4 gives NaN when it cannot carry an old set so far, which is no sign of another satellite.
    return not np.linalg.norm(one_km - other_km) > _FIT_KM + _DRIFT_KM_PER_DAY * days


def nearest_sets(satellites: Sequence[History], start: datetime, path: str) -> list[Elements]:
    """Return each satellite's set whose epoch is nearest to `start`. Of two as near, the later one wins."""
    nearest = [min(reversed(history), key=lambda each: abs(each.epoch - start)) for history in satellites]
    repeated = [label(each) for each, history in zip(nearest, satellites, strict=True) if len(history) > 1]
    if repeated:
        message = "%s: of several element sets for %s, kept the one nearest to the start, and left out %d"
        log.warning(message, path, listed(repeated), sum(map(len, satellites)) - len(nearest))
    return nearest


def pick_satellite(satellites: Sequence[History], wanted: str | int, path: str) -> History:
    """Return the satellite with this number, or else this name, or else these whole words in its name."""
    text = printable(str(wanted)).casefold()
    number = catalogue_number(text)

    def named(pattern: str) -> list[History]:
        search = re.compile(pattern).search
        return [history for history in satellites if any(search(each.name.casefold()) for each in history)]

    literal = re.escape(text)
    exact = [each for each in satellites if number and each[-1].number == number] or named(f"^{literal}$")
    # DEMO-1 must not find DEMO-17, nor a mistyped number STARLINK-25544.
    matches = exact or ([] if text.isdigit() else named(rf"(?<![^\W_]){literal}(?![^\W_])"))
    if len(matches) == 1:
        if not exact:
            message = "%s: no satellite is called just %s, so %s is taken; give its whole name or its number"
            log.warning(message, path, quoted(str(wanted)), label(matches[0][-1]))
        return matches[0]
    if matches:
        cause = f"{quoted(str(wanted))} matches {len(matches):,} satellites"
    else:
        cause = f"no satellite has the name or number {quoted(str(wanted))}"
        by_name = {history[-1].name.casefold(): history for history in satellites}
        close = named(literal) or [by_name[name] for name in difflib.get_close_matches(text[:80], by_name, 5)]
        matches = close or list(satellites)
    candidates = listed([label(history[-1]) for history in matches])
    raise InputError(f"{path}: {cause}; give the whole name or the number of one, such as {candidates}")


def label(elements: Elements) -> str:
    """Return a satellite's name and number, fit for a message."""
    return quoted(elements.name) + (f" ({elements.number})" if elements.number else "")
