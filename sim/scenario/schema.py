"""Every key of a scenario, defined once. docs/scenario.md is generated from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from beamhop.link.precoding import PRECODERS
from sim.inputs.text import InputFile
from sim.inputs.users import MAX_USERS
from sim.scenario.keys import KeyTable, Moment, Real, Whole, key, whole_number
from sim.scenario.options import SchedulerKeys

LONGEST_RUN_S = 7 * 86400
HANDOVERS = ("longest", "highest", "balanced")


class SiteKeys(KeyTable):
    """The centre of the beams."""

    latitude_deg: Real = key(35.6761919, "North is positive.", ge=-90, le=90)
    longitude_deg: Real = key(139.6503106, "East is positive.", ge=-180, le=360)

    @property
    def degrees(self) -> tuple[float, float]:
        return self.latitude_deg, self.longitude_deg


def _handover(name: str) -> str:
    if name not in HANDOVERS and not all(name.rpartition(":")):
        raise ValueError(
            "is not a choice; use 'longest', 'highest' or 'balanced', or name your own as FILE.py:function"
        )
    return name


class OrbitKeys(KeyTable):
    """[Orbits and weather](orbits.md) has the methods."""

    kind: Literal["circular", "fixed", "elements", "walker"] = key(
        "circular",
        "A pass built for the site; a satellite that stands still; a file's satellites; a Walker shell.",
    )
    altitude_km: Real = key(600, "Above the ground.", only="kind: circular fixed walker", ge=200, le=36_000)
    inclination_deg: Real | None = key(
        None, "Unset: 53°, raised as far as the site needs.", only="kind: circular walker", ge=0, le=180
    )
    max_elevation_deg: Real = key(
        90,
        "The peak of the pass. At 90 it is as high as the orbit allows.",
        only="kind: circular",
        gt=0,
        le=90,
    )
    min_elevation_deg: Real = key(
        10, "The mask: a satellite serves only above it.", only="kind: circular elements walker", ge=0, lt=90
    )
    elevation_deg: Real | None = key(
        None, "Where the satellite stands. Needed.", only="kind: fixed", gt=0, le=90
    )
    file: str | None = key(None, "TLE or OMM. Needed.", only="kind: elements")
    satellite: str | None = key(
        None, "A name or catalogue number: that satellite's next pass. Unset: all.", only="kind: elements"
    )
    satellites: Whole | None = key(None, "In the shell. Needed.", only="kind: walker", ge=1, le=50_000)
    planes: Whole | None = key(None, "Must divide `satellites`. Needed.", only="kind: walker", ge=1)
    phasing: Whole = key(0, "Walker's F, below `planes`.", only="kind: walker", ge=0)
    raan_spread_deg: Real = key(
        360,
        "The planes' ascending nodes are spread over this angle: 360 makes a Walker delta, 180 a star.",
        only="kind: walker",
        gt=0,
        le=360,
    )
    start: Moment | None = key(None, "UTC. Unset: the satellites' median epoch, else a fixed date.")
    start_window_s: Real = key(
        0,
        "Each run, and so each realisation, starts at a moment drawn from this long after `start`.",
        only="kind: elements walker",
        ge=0,
        le=LONGEST_RUN_S,
    )
    serving: Literal["site", "cell"] = key(
        "site",
        "With `site` one satellite serves all cells. With `cell` [each has its own](constellations.md).",
    )
    handover: Annotated[str, AfterValidator(_handover)] = key(
        "longest",
        "`longest` holds a satellite to the mask, then takes the one that stays longest. `highest` takes the "
        "highest. For cells, `balanced` evens out the demand, and `FILE.py:function` is your own.",
        only="kind: elements walker",
    )
    hysteresis_deg: Real = key(
        2, "How much higher another satellite must be to take over.", only="handover: highest", ge=0, le=90
    )
    interruption_ms: Real = key(
        0,
        "Nobody is served for this long after a handover, rounded up to cycles.",
        only="kind: elements walker",
        ge=0,
        le=60_000,
    )


class TimeKeys(KeyTable):
    cycle_ms: Real = key(10, "One pattern is chosen for each cycle. In whole microseconds.", ge=0.01, le=1000)
    slots: Whole = key(10, "In a cycle.", ge=1, le=1000)
    guard_us: Real = key(0, "Of each slot, lost to switching.", ge=0)
    duration_s: Real | None = key(
        None,
        "Unset: the whole pass; 600 s with several satellites; if `fixed`, one cycle or "
        "[as long as is needed](studies.md#how-long-to-run).",
        gt=0,
        le=LONGEST_RUN_S,
    )
    warmup_s: Real | None = key(
        None,
        "Simulated before the duration, and left out of the results. Unset: none, or "
        "[as long as is needed](studies.md#how-long-to-run).",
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
    """Each beam has a cell. [Payloads](payloads.md) shows the ways to lay them out."""

    count: Whole = key(19, "The beams, in full hexagonal rings: 1, 7, 19, 37, 61, ...", ge=1, le=10_000)
    spacing_km: Real = key(40, "The distance between neighbouring centres.", ge=0.1, le=1000)
    spacing_deg: Real | None = key(
        None,
        "The angle between neighbouring beams, seen from a `fixed` satellite or else from the zenith "
        "at `orbit.altitude_km`, even with an element file. Replaces `spacing_km`.",
        ge=0.001,
        le=45,
    )
    file: str | None = key(None, "A [table of cells](input-files.md). Replaces `count` and the spacing.")
    reuse: Annotated[Literal[1, 3, 4], BeforeValidator(whole_number)] = key(
        1, "The number of colours. With 3 a beam has a third of the band; with 4, half on one polarisation."
    )
    association: Literal["strongest", "nearest"] = key(
        "strongest",
        "`strongest` gives a user the beam with the most gain. `nearest` keeps it in the nearest cell.",
    )
    max_lit: Whole | None = key(
        None, "The most beams that a satellite illuminates in a slot. Unset: no cap.", ge=1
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
        None, "The diameter of the aperture. Needed.", only="pattern: bessel", ge=0.001, le=1000
    )
    file: str | None = key(
        None, "A [table of gain against angle](input-files.md). Needed.", only="pattern: table"
    )
    gain_dbi: Real = key(
        60.5,
        "The gain on boresight. The default is for `panels`, and does not follow `elements`; `bessel` then "
        "has 0.65·(πD/λ)², and `table` its peak.",
        ge=-20,
        le=90,
    )
    scan_loss_exponent: Real = key(
        0, "The gain falls as this power of the cosine of a user's angle off nadir.", ge=0, le=10
    )


def _precoder(name: str) -> str:
    if name not in PRECODERS and not all(name.rpartition(":")):
        raise ValueError(
            "is not a choice; use 'mmse', 'none' or 'mmse_cycle', or name your own as FILE.py:function"
        )
    return name


class LinkKeys(KeyTable):
    frequency_ghz: Real = key(30, "The carrier. The ITU-R models hold from 1 to 55 GHz.", ge=0.1, le=1000)
    subbands: Whole = key(10, "The sub-bands of every beam.", ge=1, le=1000)
    subband_mhz: Real = key(25, "The width of each, before `beams.reuse` divides it.", ge=0.001, le=10_000)
    tx_power_w: Real = key(63, "Of a beam: radiated on each sub-band, yet charged once.", ge=1e-6, le=1e5)
    split_power: bool = key(False, "Share `tx_power_w` among the sub-bands, as physics would.")
    eirp_density_dbw_mhz: Real | None = key(
        None,
        "The EIRP density on boresight, which sets a beam's power. Replaces `tx_power_w`.",
        ge=-60,
        le=90,
    )
    terminal_gain_dbi: Real = key(0, "Of each user's antenna.", ge=-30, le=80)
    terminal_dish_m: Real | None = key(
        None,
        "The diameter of a dish that points at its own satellite, and hears others less. Unset: isotropic.",
        ge=0.001,
        le=100,
    )
    noise_figure_db: Real = key(7, "Of each user's receiver.", ge=0, le=50)
    temperature_k: Real = key(300, "Of the noise.", ge=1, le=10_000)
    g_over_t_db_k: Real | None = key(
        None, "The terminal's G/T. Replaces `noise_figure_db` and `temperature_k`.", ge=-70, le=60
    )
    shadowing: Literal["none", "los", "tr38811"] = key(
        "none",
        "`los` is the log-normal shadowing of TR 38.811 in line of sight. `tr38811` adds its probability of "
        "line of sight, and clutter loss.",
    )
    fading: Literal["rician", "none"] = key("rician", "For each user and sub-band.")
    environment: Literal["urban", "dense_urban", "suburban", "rural"] = key(
        "urban", "Picks the tables of K-factors and of shadowing."
    )
    k_factor: Literal["nearest", "interpolated"] = key(
        "nearest",
        "`nearest` takes K at the table's nearest elevation, so a pass has steps. `interpolated` has none.",
        only="fading: rician",
    )
    coherence_ms: Real | None = key(
        None,
        "The fading's correlation halves in this time. Unset: drawn anew each cycle.",
        only="fading: rician",
        gt=0,
    )
    precoder: Annotated[str, AfterValidator(_precoder)] = key(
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
    allocation: Literal["round_robin", "by_need"] = key(
        "round_robin",
        "`round_robin` deals a beam's sub-bands to its users in turn. `by_need` [divides them](power.md) by "
        "each user's waiting bits over its rate.",
    )
    rate: Literal["shannon", "dvb_s2x"] = key(
        "shannon", "Shannon's limit, or the best mode that the SINR supports."
    )
    roll_off: Real = key(
        0.05, "A sub-band carries its width over 1 + this in symbols.", only="rate: dvb_s2x", ge=0, le=1
    )
    margin_db: Real = key(0, "Kept in hand when a mode is chosen.", only="rate: dvb_s2x", ge=0, le=30)
    csi_delay_ms: Real = key(
        0, "The age of the channel that is known, rounded up to cycles.", ge=0, le=10_000
    )


_ITU = "model: itu rain_series"


class AtmosphereKeys(KeyTable):
    model: Literal["itu", "fixed", "rain_series"] = key(
        "itu", "The ITU-R loss for the site; one loss for all; or rain that changes, after ITU-R P.1853."
    )
    loss_db: Real | None = key(None, "At every elevation. Needed.", only="model: fixed", ge=0, le=300)
    exceedance_percent: Real = key(
        1, "The loss is the one exceeded this often; a rain series starts there.", only=_ITU, ge=0.001, le=50
    )
    terminal_diameter_m: Real = key(0, "A larger dish averages out scintillation.", only=_ITU, ge=0, le=100)
    terminal_efficiency: Real = key(0.5, "Of that dish.", only=_ITU, gt=0, le=1)
    terminal_height_km: Real | None = key(
        None, "Above the sea. Unset: from the ITU map.", only=_ITU, ge=-0.5, le=9
    )
    polarisation_tilt_deg: Real = key(
        45, "0 is horizontal, 90 vertical, 45 circular.", only=_ITU, ge=0, le=90
    )


class HotspotKeys(KeyTable):
    """One table for each hotspot."""

    east_km: Real = key(0, "Of the site.")
    north_km: Real = key(0, "Of the site.")
    spread_km: Real | None = key(None, "Unset: `users.spread_km`.", ge=0)
    weight: Real = key(1, "Its share of the users, against the other hotspots.", gt=0, le=1e12)


class UsersKeys(KeyTable):
    """Users are uniform within the radius, unless `per_beam`, `file`, `places` or `hotspots` is set."""

    count: Whole = key(25, "Dropped at random.", ge=1, le=MAX_USERS)
    per_beam: Whole | None = key(None, "So many users in every cell. Replaces `count`.", ge=1, le=MAX_USERS)
    in_cell: Literal["uniform", "centre"] = key("uniform", "Where in its cell each user of `per_beam` is.")
    radius_km: Real | None = key(
        None,
        "The users' furthest distance from the site. Unset: (rings + ½) × `beams.spacing_km`; over cells by "
        "angle or from a file, the users are uniform over the cells.",
        gt=0,
        le=10_000,
    )
    file: str | None = key(None, "A [table of users](input-files.md). Replaces `count`.")
    places: str | None = key(None, "A [table of places](input-files.md), about which the users are drawn.")
    weight_column: str | None = key(None, "The column of `places` that weighs them, such as population.")
    spread_km: Real = key(5, "The standard deviation about a place or hotspot, on each axis.", ge=0)
    clustered_share: Real = key(
        1, "Of the users, about places or hotspots. The rest are uniform.", ge=0, le=1
    )
    hotspots: tuple[HotspotKeys, ...] | None = key(
        None, "See `[[users.hotspots]]`.", min_length=1, max_length=1000
    )


class TrafficKeys(KeyTable):
    model: Literal["constant", "poisson", "on_off", "trace"] = key(
        "constant", "The same bits each cycle; random packets; bursts; or the rates of a file."
    )
    demand_mbps: Real = key(
        10,
        "Each user's mean, unless its row in `users.file` has one.",
        only="model: constant poisson on_off",
        ge=0,
        le=1e6,
    )
    deadline_ms: Real | None = key(
        None, "Bits not sent by then are dropped. Rounded down to cycles. Unset: one cycle.", le=3_600_000
    )
    packet_bits: Whole = key(12_000, "The size of every packet.", only="model: poisson", ge=1, le=10**9)
    on_ms: Real = key(100, "The mean length of a burst.", only="model: on_off", ge=0.01, le=1e8)
    off_ms: Real = key(400, "The mean length of a silence.", only="model: on_off", ge=0.01, le=1e8)
    file: str | None = key(
        None, "A [table of time, user and rate](input-files.md). Needed.", only="model: trace"
    )


class PowerKeys(KeyTable):
    fixed_w: Real = key(0.1, "Drawn all the time, by each satellite that serves.", ge=0, le=1e6)
    rf_chain_w: Real = key(0.02, "For each lit beam.", ge=0, le=1e6)
    phase_shifter_w: Real = key(
        0.016, "For each element of an illuminated panel. A round pattern has none.", ge=0, le=1e3
    )
    amplifier_efficiency: Real = key(
        0.7, "A beam draws the power that it radiates over this.", ge=0.001, le=1
    )
    back_off_exponent: Real = key(
        1,
        "An amplifier draws its full power times its share to this power: 1 is a constant efficiency, 0.5 an "
        "ideal class B amplifier, and 0 class A.",
        ge=0,
        le=1,
    )
    max_radiated_w: Real | None = key(
        None,
        "The most that a satellite radiates in one slot. `full` ignores it. Unset: no limit.",
        gt=0,
        le=1e9,
    )


class StudyKeys(KeyTable):
    """With this table the scenario is a [study](studies.md)."""

    realisations: Whole = key(
        2000, "Independent runs at each point, each with its own seed.", ge=1, le=2_000_000
    )
    sweep: dict[str, list[Any]] = key(
        {}, "Dotted keys, each with a list of values. All combinations are run."
    )


@dataclass(frozen=True)
class Origin:
    """What a scenario brought with it. Keys name a file as it is named here, and so is its saved copy."""

    label: str = "scenario"  # for messages
    files: Mapping[str, InputFile] = field(default_factory=dict)
    callables: Mapping[str, Any] = field(default_factory=dict)  # by their entry in scheduler.algorithms
    attached: bool = False  # whether `files` has all that the keys name


class Scenario(KeyTable):
    """A checked scenario, from `sim.load`. Its attributes are its keys, as in `scenario.users.count`."""

    name: str = key("Tokyo pass", "The title of the results.", max_length=200)
    seed: Whole = key(1, "Fixes every result but the timings.", ge=0, lt=2**63)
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
    scheduler: SchedulerKeys = SchedulerKeys()
    study: StudyKeys | None = None

    _origin: Origin = PrivateAttr(default_factory=Origin)
