"""Every key of a scenario, defined once. docs/scenario.md is generated from this."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from beamhop.link.precoding import PRECODERS
from sim.inputs.text import InputFile
from sim.inputs.users import MAX_USERS
from sim.scenario.keys import KeyTable, Moment, Real, Whole, key, whole_number
from sim.scenario.options import SchedulerKeys, names_list

LONGEST_RUN_S = 7 * 86400
ALLOCATIONS = ("round_robin", "by_need")
HANDOVERS = ("longest", "highest", "balanced")


class SiteKeys(KeyTable):
    """The centre of the beams."""

    latitude_deg: Real = key(35.6761919, "The latitude, positive to the north.", ge=-90, le=90)
    longitude_deg: Real = key(139.6503106, "The longitude, positive to the east.", ge=-180, le=360)

    @property
    def degrees(self) -> tuple[float, float]:
        return self.latitude_deg, self.longitude_deg


def _choice_or_own(choices: Collection[str]) -> AfterValidator:
    *others, last = map(repr, choices)

    def check(name: str) -> str:
        if name not in choices and not all(name.rpartition(":")):
            raise ValueError(
                f"is not a choice; use {', '.join(others)} or {last}, or name your own as FILE.py:function"
            )
        return name

    return AfterValidator(check)


def _pair(value: Any) -> Any:
    if not hasattr(value, "__len__") or isinstance(value, str | dict) or len(value) != 2:
        raise ValueError("is no [latitude, longitude]; list such pairs, as in [[0, 140]]")
    return value


def _on_the_globe(position: tuple[float, float]) -> tuple[float, float]:
    latitude_deg, longitude_deg = position
    if abs(latitude_deg) > 90:
        raise ValueError("has a latitude that is not between -90 and 90; write [latitude, longitude]")
    if not -180 <= longitude_deg <= 360:
        raise ValueError("has a longitude that is not between -180 and 360")
    return position


_Position = Annotated[tuple[Real, Real], BeforeValidator(_pair), AfterValidator(_on_the_globe)]


class OrbitKeys(KeyTable):
    """[Orbits and weather](orbits.md) has the methods."""

    kind: Literal["circular", "fixed", "elements", "walker"] = key(
        "circular",
        "`circular` is a pass built for the site. `fixed` stands still. `elements` flies a file's "
        "satellites. `walker` is a Walker shell.",
    )
    altitude_km: Real = key(
        600, "The height above the ground.", only="kind: circular fixed walker", ge=200, le=36_000
    )
    inclination_deg: Real | None = key(
        None,
        "The orbit's inclination. Unset: 53°, raised as far as the site needs.",
        only="kind: circular walker",
        ge=0,
        le=180,
    )
    max_elevation_deg: Real = key(
        90,
        "The peak of the pass. At 90 it is as high as the orbit allows.",
        only="kind: circular",
        gt=0,
        le=90,
    )
    min_elevation_deg: Real = key(
        10, "The mask, above which a satellite serves. `elevation_deg` has none.", ge=0, lt=90
    )
    elevation_deg: Real | None = key(
        None,
        "The satellite's elevation from the site. This or `positions` is required.",
        only="kind: fixed",
        gt=0,
        le=90,
    )
    positions: tuple[_Position, ...] | None = key(
        None,
        "A list of [latitude, longitude], above which [satellites stand](orbits.md#stated-positions). "
        "It replaces `elevation_deg`.",
        only="kind: fixed",
        min_length=1,
        max_length=50_000,
    )
    file: str | None = key(None, "An [element file](element-files.md). Required.", only="kind: elements")
    satellite: str | None = key(
        None,
        "The name or catalogue number of one satellite, whose next pass is flown. Unset: all.",
        only="kind: elements",
    )
    satellites: Whole | None = key(
        None, "The number of satellites in the shell. Required.", only="kind: walker", ge=1, le=50_000
    )
    planes: Whole | None = key(
        None, "The number of planes, which must divide `satellites`. Required.", only="kind: walker", ge=1
    )
    phasing: Whole = key(0, "Walker's F, below `planes`.", only="kind: walker", ge=0)
    raan_spread_deg: Real = key(
        360,
        "The planes' ascending nodes are spread over this angle: 360 makes a Walker delta, 180 a star.",
        only="kind: walker",
        gt=0,
        le=360,
    )
    start: Moment | None = key(
        None, "The start in UTC. Unset: the satellites' median epoch, or else a fixed date."
    )
    start_window_s: Real = key(
        0,
        "Each run or realisation starts at a moment drawn from this long after `start`.",
        only="kind: elements walker",
        ge=0,
        le=LONGEST_RUN_S,
    )
    serving: Literal["site", "cell"] = key(
        "site",
        "With `site` one satellite serves all cells. With `cell` [each has its own](constellations.md).",
    )
    handover: Annotated[str, _choice_or_own(HANDOVERS)] = key(
        "longest",
        "`longest`, `highest`, `balanced` or `FILE.py:function` is the "
        "[rule](constellations.md#handover-rules) that chooses a satellite.",
        only="kind: fixed elements walker",
    )
    hysteresis_deg: Real = key(
        2, "How much higher another satellite must be to take over.", only="handover: highest", ge=0, le=90
    )
    interruption_ms: Real = key(
        0,
        "The service lost at a handover, rounded up to cycles.",
        only="kind: fixed elements walker",
        ge=0,
        le=60_000,
    )
    gso_exclusion_deg: Real = key(
        0,
        "A cell is not served from within this angle of the [geostationary arc]"
        '(constellations.md#the-geostationary-arc). It needs `serving = "cell"`.',
        ge=0,
        le=60,
    )

    @property
    def is_stated(self) -> bool:
        return self.kind == "fixed" and self.positions is not None

    @property
    def has_mask(self) -> bool:
        return self.kind != "fixed" or self.is_stated


class TimeKeys(KeyTable):
    cycle_ms: Real = key(
        10,
        "The hopping window, for which one pattern is chosen. It is a whole number of microseconds.",
        ge=0.01,
        le=1000,
    )
    slots: Whole = key(
        10, "The number of slots in a cycle, which sets the shortest dwell time.", ge=1, le=1000
    )
    guard_us: Real = key(0, "The time that each slot loses to switching.", ge=0)
    duration_s: Real | None = key(
        None,
        "The time that is measured. Unset: the whole pass; 600 s with several satellites; if `fixed`, one "
        "cycle or [as long as is needed](monte-carlo.md#how-long-to-run).",
        gt=0,
        le=LONGEST_RUN_S,
    )
    warmup_s: Real | None = key(
        None,
        "The time that is simulated first, and left out of the results. Unset: none, or [as long as is "
        "needed](monte-carlo.md#how-long-to-run).",
        ge=0,
        le=LONGEST_RUN_S,
    )

    @property
    def cycle_us(self) -> int:
        return round(self.cycle_ms * 1000)

    @property
    def cycle_s(self) -> float:
        return self.cycle_us / 1e6


class BeamsKeys(KeyTable):
    """Each beam has a cell. [Your own payload](payloads.md) shows the ways to lay them out."""

    count: Whole = key(
        19, "The number of beams, in full hexagonal rings: 1, 7, 19, 37, 61, ...", ge=1, le=10_000
    )
    spacing_km: Real = key(40, "The distance between neighbouring centres.", ge=0.1, le=1000)
    spacing_deg: Real | None = key(
        None,
        "The angle between neighbouring beams, seen from a `fixed` satellite or else from the zenith "
        "at `orbit.altitude_km`, even with an element file. Replaces `spacing_km`.",
        ge=0.001,
        le=45,
    )
    file: str | None = key(
        None, "A [table of cells](input-files.md#cells). Replaces `count` and the spacing."
    )
    reuse: Annotated[Literal[1, 3, 4], BeforeValidator(whole_number)] = key(
        1, "The number of colours. With 3 a beam has a third of the band; with 4, half on one polarisation."
    )
    association: Literal["strongest", "nearest"] = key(
        "strongest",
        "`strongest` gives a user the beam with the most gain. `nearest` keeps it in the nearest cell.",
    )
    max_lit: Whole | None = key(
        None, "The cap: the most beams that a satellite illuminates in a slot. Unset: no cap.", ge=1
    )


_Elements = Annotated[Whole, Field(ge=1, le=1024)]


class AntennaKeys(KeyTable):
    """The satellite's antenna."""

    pattern: Literal["panels", "bessel", "table"] = key(
        "panels",
        "`panels` is the paper's array, with a panel for each beam. `bessel` is a round aperture. "
        "`table` is a round pattern from a file.",
    )
    elements: tuple[_Elements, _Elements] = key(
        (32, 32), "The elements of one panel, along the track and across. Up to 1024.", only="pattern: panels"
    )
    diameter_m: Real | None = key(
        None, "The diameter of the aperture. Required.", only="pattern: bessel", ge=0.001, le=1000
    )
    file: str | None = key(
        None,
        "A [table of gain against angle](input-files.md#antenna-patterns). Required.",
        only="pattern: table",
    )
    gain_dbi: Real = key(
        60.5,
        "The gain on boresight. The default is for `panels`, and does not follow `elements`. Unset, "
        "`bessel` has 0.65·(πD/λ)², and `table` its peak.",
        ge=-20,
        le=90,
    )
    scan_loss_exponent: Real = key(
        0, "The gain falls as this power of the cosine of a user's angle off nadir.", ge=0, le=10
    )


class LinkKeys(KeyTable):
    frequency_ghz: Real = key(30, "The carrier frequency.", ge=0.1, le=1000)
    subbands: Whole = key(10, "The number of sub-bands in every beam.", ge=1, le=1000)
    subband_mhz: Real = key(
        25, "The width of a sub-band, before `beams.reuse` divides it.", ge=0.001, le=10_000
    )
    tx_power_w: Real = key(
        63, "A beam's transmit power, which is radiated on each sub-band yet charged once.", ge=1e-6, le=1e5
    )
    split_power: bool = key(False, "Whether `tx_power_w` is divided among the sub-bands instead.")
    eirp_density_dbw_mhz: Real | None = key(
        None,
        "The EIRP density on boresight, which sets a beam's power. Replaces `tx_power_w`.",
        ge=-60,
        le=90,
    )
    terminal_gain_dbi: Real = key(0, "The gain of a user's antenna.", ge=-30, le=80)
    terminal_dish_m: Real | None = key(
        None,
        "The diameter of a dish that points at its own satellite, and hears others less. Unset: isotropic.",
        ge=0.001,
        le=100,
    )
    noise_figure_db: Real = key(7, "The noise figure of a user's receiver.", ge=0, le=50)
    temperature_k: Real = key(300, "The noise temperature.", ge=1, le=10_000)
    g_over_t_db_k: Real | None = key(
        None, "The terminal's G/T. Replaces `noise_figure_db` and `temperature_k`.", ge=-70, le=60
    )
    shadowing: Literal["none", "los", "tr38811"] = key(
        "none",
        "`los` is the log-normal shadowing of TR 38.811 in line of sight. `tr38811` adds its probability of "
        "line of sight, and clutter loss.",
    )
    fading: Literal["rician", "none"] = key("rician", "The fast fading of each user and sub-band.")
    environment: Literal["urban", "dense_urban", "suburban", "rural"] = key(
        "urban", "The surroundings, which select the tables of K-factors and shadowing."
    )
    k_factor: Literal["nearest", "interpolated"] = key(
        "nearest",
        "`nearest` takes K at the table's nearest elevation, so a pass has steps. `interpolated` has none.",
        only="fading: rician",
    )
    coherence_ms: Real | None = key(
        None,
        "The time in which the fading's correlation halves. Unset: it is drawn anew each cycle.",
        only="fading: rician",
        gt=0,
    )
    precoder: Annotated[str, _choice_or_own(PRECODERS)] = key(
        "mmse",
        "`mmse` is designed for the illuminated beams of each slot. `none` is no precoder. `mmse_cycle` is "
        "designed once a cycle. `FILE.py:function` or `module:function` is [your own](own-precoder.md).",
    )
    normalisation: Literal["per_panel", "common"] = key(
        "per_panel",
        "`per_panel` scales each panel's weights to full power, as the paper does. `common` scales all by "
        "one factor, which [keeps the nulls](model.md#know-these-first).",
        only="precoder: mmse mmse_cycle",
    )
    allocation: Annotated[str, _choice_or_own(ALLOCATIONS)] = key(
        "round_robin",
        "`round_robin` deals a beam's sub-bands to its users in turn. `by_need` [divides them](power.md) by "
        "each user's waiting bits over its rate. `FILE.py:function` is "
        "[your own](power.md#your-own-allocation).",
    )
    rate: Literal["shannon", "dvb_s2x"] = key(
        "shannon",
        "`shannon` is Shannon's limit. `dvb_s2x` is ACM, with the best MODCOD that the SINR supports.",
    )
    roll_off: Real = key(
        0.05, "The symbol rate is a sub-band's width over 1 + this.", only="rate: dvb_s2x", ge=0, le=1
    )
    margin_db: Real = key(
        0, "The SINR that ACM keeps in hand when it chooses a MODCOD.", only="rate: dvb_s2x", ge=0, le=30
    )
    csi_delay_ms: Real = key(0, "The age of outdated CSI, rounded up to cycles.", ge=0, le=10_000)


_ITU = "model: itu local rain_series weather"


class AtmosphereKeys(KeyTable):
    model: Literal["itu", "local", "fixed", "rain_series", "weather"] = key(
        "itu",
        "`itu` is the ITU-R loss for the site, and `local` that for each cell. `fixed` is one loss "
        "throughout. `rain_series` has rain that changes. `weather` is a random moment of the year, with "
        "rain that differs from cell to cell.",
    )
    loss_db: Real | None = key(
        None, "The loss at every elevation. Required.", only="model: fixed", ge=0, le=300
    )
    exceedance_percent: Real = key(
        1,
        "The percentage of the year in which the loss is exceeded. A rain series starts there.",
        only="model: itu local rain_series",
        ge=0.001,
        le=50,
    )
    terminal_diameter_m: Real = key(
        0,
        "The diameter of the dish, which averages out scintillation. It sets no gain.",
        only=_ITU,
        ge=0,
        le=100,
    )
    terminal_efficiency: Real = key(0.5, "The aperture efficiency of that dish.", only=_ITU, gt=0, le=1)
    terminal_height_km: Real | None = key(
        None, "The height above sea level. Unset: from the ITU's map.", only=_ITU, ge=-0.5, le=9
    )
    polarisation_tilt_deg: Real = key(
        45,
        "The tilt of the polarisation: 0 is horizontal, 90 vertical and 45 circular.",
        only=_ITU,
        ge=0,
        le=90,
    )


class HotspotKeys(KeyTable):
    """One table for each hotspot."""

    east_km: Real = key(0, "The distance east of the site.")
    north_km: Real = key(0, "The distance north of the site.")
    spread_km: Real | None = key(None, "Its standard deviation. Unset: `users.spread_km`.", ge=0)
    weight: Real = key(1, "Its weight against the other hotspots.", gt=0, le=1e12)


class UsersKeys(KeyTable):
    """Users are uniform within the radius, unless `per_beam`, `file`, `places` or `hotspots` is set."""

    count: Whole = key(25, "The number of users, who are placed at random.", ge=1, le=MAX_USERS)
    per_beam: Whole | None = key(
        None, "The number of users in every cell. Replaces `count`.", ge=1, le=MAX_USERS
    )
    in_cell: Literal["uniform", "centre"] = key(
        "uniform", "Where in its cell each user of `per_beam` stands."
    )
    radius_km: Real | None = key(
        None,
        "The users' furthest distance from the site. Unset: (rings + ½) × `beams.spacing_km`; over cells by "
        "angle or from a file, the users are uniform over the cells.",
        gt=0,
        le=10_000,
    )
    file: str | None = key(None, "A [table of users](input-files.md#users). Replaces `count`.")
    places: str | None = key(
        None, "A [table of places](input-files.md#places), about which the users are drawn."
    )
    weight_column: str | None = key(None, "The column of `places` that weighs them, such as population.")
    spread_km: Real = key(5, "The standard deviation about a place or hotspot, on each axis.", ge=0)
    clustered_share: Real = key(
        1, "The fraction of users about places or hotspots. The rest are uniform.", ge=0, le=1
    )
    hotspots: tuple[HotspotKeys, ...] | None = key(
        None, "The tables of `[[users.hotspots]]`.", min_length=1, max_length=1000
    )


class ClassKeys(KeyTable):
    """A table `[traffic.classes.NAME]` is a [class](traffic.md#classes) of every user's traffic."""

    demand_weight: Real = key(
        1, "Its part of each user's mean demand, against the other classes'.", gt=0, le=1e12
    )
    model: Literal["constant", "poisson", "on_off"] | None = key(None, "Its model. Unset: `traffic.model`.")
    deadline_ms: Real | None = key(None, "Its deadline. Unset: `traffic.deadline_ms`.", le=3_600_000)
    packet_bits: Whole | None = key(None, "Its packets. Unset: `traffic.packet_bits`.", ge=1, le=10**9)
    on_ms: Real | None = key(None, "Its bursts. Unset: `traffic.on_ms`.", ge=0.01, le=1e8)
    off_ms: Real | None = key(None, "Its silences. Unset: `traffic.off_ms`.", ge=0.01, le=1e8)
    buffer_bits: Real | None = key(None, "Its buffer. Unset: `traffic.buffer_bits`.", gt=0, le=1e15)


def _without_unset(tables: Any) -> Any:
    """Setting a class to None removes it."""
    if not isinstance(tables, dict):
        return tables
    return {name: table for name, table in tables.items() if table is not None} or None


class TrafficKeys(KeyTable):
    model: Literal["constant", "poisson", "on_off", "trace"] = key(
        "constant",
        "`constant` is the same in each cycle. `poisson` has random packets. `on_off` has bursts. `trace` "
        "follows a file.",
    )
    demand_mbps: Real = key(
        10,
        "Each user's mean demand, unless its row in `users.file` has one.",
        only="model: constant poisson on_off",
        ge=0,
        le=1e6,
    )
    scale: Real = key(
        1,
        "A factor on every mean demand, be it from `demand_mbps`, `users.file` or a trace.",
        ge=0,
        le=10_000,
    )
    deadline_ms: Real | None = key(
        None,
        "The time after which waiting bits are dropped, rounded down to cycles. Unset: one cycle.",
        le=3_600_000,
    )
    packet_bits: Whole = key(12_000, "The size of every packet.", only="model: poisson", ge=1, le=10**9)
    on_ms: Real = key(100, "The mean length of a burst.", only="model: on_off", ge=0.01, le=1e8)
    off_ms: Real = key(400, "The mean length of a silence.", only="model: on_off", ge=0.01, le=1e8)
    file: str | None = key(
        None,
        "A [table of time, user and rate](input-files.md#traffic-traces). Required.",
        only="model: trace",
    )
    profile: str | None = key(
        None, "A [table of factors](input-files.md#traffic-profiles) on the mean demand, against time."
    )
    buffer_bits: Real | None = key(
        None, "The most that a user's queue holds, in each class. Unset: no limit.", gt=0, le=1e15
    )
    classes: Annotated[dict[str, ClassKeys] | None, BeforeValidator(_without_unset)] = key(
        None, "The tables of `[traffic.classes.NAME]`. Unset: one class, `all`."
    )


class PowerKeys(KeyTable):
    fixed_w: Real = key(0.1, "The power that each satellite in service always draws.", ge=0, le=1e6)
    rf_chain_w: Real = key(0.02, "The power of each illuminated beam's RF chain.", ge=0, le=1e6)
    phase_shifter_w: Real = key(0.016, "The power of each element of an illuminated panel.", ge=0, le=1e3)
    amplifier_efficiency: Real = key(
        0.7, "The radiated power over the amplifier's consumption, at full power.", ge=0.001, le=1
    )
    back_off_exponent: Real = key(
        1,
        "An amplifier draws its full power times its share to [this exponent](power.md#back-off).",
        ge=0,
        le=1,
    )
    max_radiated_w: Real | None = key(
        None,
        "The most that a satellite radiates in one slot. `full` ignores it. Unset: no limit.",
        gt=0,
        le=1e9,
    )


class SignallingKeys(KeyTable):
    """The [sweep](sizing.md#signalling) that keeps the terminals of every cell in step."""

    period_ms: Real | None = key(
        None,
        "Every cell that has a satellite is visited once in this time. Unset: no signalling.",
        gt=0,
        le=1e6,
    )
    dwell_ms: Real = key(1, "The length of a visit, at full power.", ge=1e-3, le=1e6)
    max_time_share: Real = key(0.2, "The most of the time that the sweep may take.", gt=0, lt=1)


class ResultsKeys(KeyTable):
    metrics: Annotated[tuple[str, ...], BeforeValidator(names_list)] = key(
        (),
        "[Metrics of your own](results.md#metrics), each as `FILE.py:function` or `module:function`. "
        "They run that code.",
        max_length=32,
    )


def _two_numbers(ends: Any) -> Any:
    is_pair = isinstance(ends, list | tuple) and len(ends) == 2
    if ends is None or (is_pair and all(type(end) in (int, float) and abs(end) < 1e18 for end in ends)):
        return ends
    raise ValueError("should be two numbers, as in [10, 1000]")


class SizeKeys(KeyTable):
    """With this table the study [searches one key](sizing.md), for each point and algorithm."""

    most: str | None = key(None, "The numeric key whose greatest value is sought.")
    least: str | None = key(None, "The numeric key whose least value is sought. Give this or `most`.")
    between: Annotated[tuple[int | float, int | float] | None, BeforeValidator(_two_numbers)] = key(
        None, "The lowest and the highest value to try. Required."
    )
    keep: Annotated[tuple[str, ...], BeforeValidator(names_list)] = key(
        (), "The targets, each as `METRIC <= NUMBER` or `METRIC >= NUMBER`. Required.", max_length=12
    )


class StudyKeys(KeyTable):
    """With this table the scenario is a [study](monte-carlo.md)."""

    realisations: Whole = key(2000, "The number of Monte Carlo runs at each point.", ge=1, le=2_000_000)
    sweep: dict[str, list[Any]] = key(
        {}, "Dotted keys, each with a list of values. All combinations are run."
    )
    size: SizeKeys | None = None


@dataclass(frozen=True)
class Origin:
    """What a scenario brought with it. Keys name a file as it is named here, and so is its saved copy."""

    label: str = "scenario"  # for messages
    files: Mapping[str, InputFile] = field(default_factory=dict)
    callables: Mapping[str, Any] = field(default_factory=dict)  # by the text that names them in a key
    attached: bool = False  # whether `files` has all that the keys name


class Scenario(KeyTable):
    """A checked scenario, from `sim.load`. Its attributes are its keys, as in `scenario.users.count`."""

    name: str = key(
        "Tokyo pass", "The title of the results. A file without one has the file's name.", max_length=200
    )
    seed: Whole = key(1, "The seed of every random draw.", ge=0, lt=2**63)
    site: SiteKeys = SiteKeys()
    orbit: OrbitKeys = OrbitKeys()
    time: TimeKeys = TimeKeys()
    beams: BeamsKeys = BeamsKeys()
    antenna: AntennaKeys = AntennaKeys()
    link: LinkKeys = LinkKeys()
    atmosphere: AtmosphereKeys = AtmosphereKeys()
    users: UsersKeys = UsersKeys()
    traffic: TrafficKeys = TrafficKeys()
    power: PowerKeys = PowerKeys()
    signalling: SignallingKeys = SignallingKeys()
    scheduler: SchedulerKeys = SchedulerKeys()
    results: ResultsKeys = ResultsKeys()
    study: StudyKeys | None = None

    _origin: Origin = PrivateAttr(default_factory=Origin)
