"""A file of orbital elements in any format: its satellites, and which of their element sets to fly."""

import difflib
import itertools
import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from beamhop.errors import InputError, listed
from beamhop.orbit.elements import EQUATOR_KM, Elements
from beamhop.orbit.observer import julian_dates
from sim.inputs.elements import omm, tle
from sim.inputs.text import InputFile, numbered_lines, printable, quoted

log = logging.getLogger(__name__)

LIMIT_MB = 200.0
MAX_SETS = 500_000
_LAST_SGP4_TYPE = 3  # of ephemeris. Type 4 is SGP4-XP, and type 6 has osculating elements
_KVN = re.compile(r"^[ \t]*(?:CCSDS_OMM_VERS|EPOCH|MEAN_MOTION)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_OMM = re.compile(r"MEAN[_ -]?(?:MOTION|ANOMALY|ELEMENT)|CCSDS_OMM", re.IGNORECASE)
_WHOLE_OMM = re.compile(r"RA[_ -]?OF[_ -]?ASC", re.IGNORECASE)
_JSON = re.compile(r'(?://.*\n)*[\[\s]*(?:\[|\{)\s*"')
_HTML = re.compile(r"<(?:!doctype html|html)\b", re.IGNORECASE)

History = list[Elements]  # one satellite's element sets, oldest first
_PLACEHOLDERS = (0, 99_999)  # numbers that tools give to every satellite that has none
_SAME_EPOCH = timedelta(minutes=1)  # a generator may stamp each set with the clock
# How far two sets of one satellite can disagree. The bounds are loose, to allow for manoeuvres.
_FIT_KM = 50.0
_DRIFT_KM_PER_DAY = 2000.0
_TILT_DEG = 0.5


class _Skipped(NamedTuple):
    """An element set that cannot be used."""

    line: int
    cause: str
    remedy: str


def read_elements(file: InputFile) -> list[History]:
    """Return the element sets of each satellite, in the file's order. There is at least one satellite."""
    sound: list[Elements] = []
    skipped: list[_Skipped] = []
    doubtful: list[tle.ElementSet] = []
    for count, found in enumerate(_element_sets(file), 1):
        if count > MAX_SETS:
            raise file.error(
                f"more than {MAX_SETS:,} element sets, which is the limit; use fewer", found.line
            )
        elements = found.elements
        if not elements.name:
            elements = replace(elements, name=str(elements.number or f"satellite {count}"))
        if found.ephemeris_type > _LAST_SGP4_TYPE:
            cause = f"{label(elements)} has ephemeris type {found.ephemeris_type}, which is not SGP4"
            skipped.append(_Skipped(found.line, cause, omm.SGP4_REMEDY))
        elif impossibility := _impossibility(elements):
            remedy = "correct it, or fetch elements of a satellite in orbit"
            skipped.append(_Skipped(found.line, f"{label(elements)} has {impossibility}", remedy))
        else:
            sound.append(elements)
            if found.ephemeris_type:
                doubtful.append(found)
    if not sound:
        if not skipped:
            raise _no_elements(file)
        line, cause, remedy = skipped[0]
        others = ", and no other element set can be used either" if len(skipped) > 1 else ""
        raise file.error(f"{cause}{others}; {remedy}", line)
    if skipped:
        causes = listed([f"{cause} (line {line})" for line, cause, _ in skipped], 20)
        message = "%s: skipped %d of %d element sets as unusable: %s. To fly them, use other elements"
        log.warning(message, file.path, len(skipped), len(skipped) + len(sound), causes)
    if doubtful:
        log.warning(
            "%s, line %d: ephemeris type %d is read as type 0 (element sets like it: %d in all). If it was "
            "fitted otherwise, as with Brouwer's mean motion, it can drift by hundreds of km a day; %s",
            file.path,
            doubtful[0].line,
            doubtful[0].ephemeris_type,
            len(doubtful),
            omm.SGP4_REMEDY,
        )
    return _histories(sound, file.path)


def _element_sets(file: InputFile) -> Iterator[tle.ElementSet]:
    """Yield the element sets, in whichever format the content shows.

    OMM may quote a TLE, which has fewer digits, so OMM comes first.
    """
    text = file.text()
    start = text.lstrip()[:2000]
    is_omm = _OMM.search(text, 0, 100_000)
    if not is_omm and not tle.LINE_START.search(text, 0, 100_000):
        file.refuse_other_format(text)
    if start.startswith("<"):
        if _HTML.search(start) or not is_omm:
            raise _no_elements(file)
        return omm.read_omm(file, omm.xml_records(file, text))
    if _KVN.search(text, 0, 100_000):
        return omm.read_omm(file, omm.kvn_records(file, text))
    if not _WHOLE_OMM.search(text, 0, 100_000) and tle.IN_CELL.search(text, 0, 100_000):
        if _JSON.match(start):
            return tle.read_tle(file, tle.json_lines(file, omm.json_items(file, text)))
        return tle.read_tle(file, tle.table_lines(file, text))
    if tle.LINE_START.search(text):
        return tle.read_tle(file, numbered_lines(text))
    if not is_omm:
        raise _no_elements(file)
    if re.search(r'\{\s*"', start):
        return omm.read_omm(file, omm.json_records(file, text))
    return omm.read_omm(file, omm.csv_records(file, MAX_SETS))


def _no_elements(file: InputFile) -> InputError:
    text = file.text()
    start = text.lstrip()
    if not start.strip("[]{} \t\n"):
        return file.error("the file is empty; check the query, and download it again")
    words = re.sub(
        r"<(style|script)\b.*?</\1>|<[^<>]*>", " ", start[:10_000], flags=re.DOTALL | re.IGNORECASE
    )
    kind = "a web page" if _HTML.search(start[:2000]) else "text"
    return file.error(
        f"there is no TLE or OMM here, only {kind} that says {quoted(' '.join(words.split()), 160)}; "
        "if that is a server's error or refusal, saved in place of the data, download the file again",
        text.count("\n", 0, len(text) - len(start)) + 1,
    )


def _impossibility(elements: Elements) -> str | None:
    """Return in words what no satellite of the Earth can have, or None if the elements are possible.

    Whether SGP4 can carry them to a given day is not asked here.
    """
    if not 0.005 <= elements.revolutions_per_day <= 100:  # slower still, and the Sun takes it
        return f"a mean motion of {elements.revolutions_per_day:g} revolutions a day"
    if not 0 <= elements.eccentricity < 1:
        return f"an eccentricity of {elements.eccentricity:g}"
    if not 0 <= elements.inclination_deg <= 180:
        return f"an inclination of {elements.inclination_deg:g}°"
    if abs(angle_deg := max(elements.node_deg, elements.perigee_deg, elements.anomaly_deg, key=abs)) > 360:
        return f"an angle of {angle_deg:g}°"
    if abs(elements.bstar) > 100:
        return f"a drag term (BSTAR) of {elements.bstar:g}"
    if not 1957 <= elements.epoch.year <= 2200:
        return f"an epoch in the year {elements.epoch.year}"
    if (depth_km := EQUATOR_KM - elements.semi_major_axis_km * (1 - elements.eccentricity)) > 0:
        return f"its perigee {depth_km:,.0f} km under the ground"
    return None


def _histories(sets: Sequence[Elements], path: str) -> list[History]:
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
        message = (
            "%s: satellites on different orbits share a catalogue number, and all are kept: %s. "
            "Remove any that should not fly"
        )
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
        message = (
            "%s: of several element sets for %s, kept the one nearest to the start, and left out %d; "
            "to fly another, set orbit.start near its epoch"
        )
        log.warning(message, path, listed(repeated), sum(map(len, satellites)) - len(nearest))
    return nearest


def pick_satellite(satellites: Sequence[History], wanted: str | int, path: str) -> History:
    """Return the satellite with this number, or else this name, or else these whole words in its name."""
    text = printable(str(wanted)).casefold()
    number = tle.catalogue_number(text)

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
