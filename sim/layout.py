"""The names in a folder of results."""

FORMAT = 1
SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
CYCLES = "cycles.parquet"
SNAPSHOTS = "snapshots.parquet"
USERS = "users.parquet"
BEAMS = "beams.parquet"
SATELLITES = "satellites.parquet"
SERVICE = "service.parquet"
STUDY = "study.csv"
SIZING = "sizing.csv"
BY_ELEVATION = "by_elevation.csv"
BY_TIME = "by_time.csv"
BY_CLASS = "by_class.csv"
DELAYS = "delays.csv"
PARTIAL_SUMS = "partial_sums.npz"  # of the tables by elevation, time and delay, until the study is complete
REALISATIONS = "realisations.parquet"
WHOLE = f".{REALISATIONS}.whole"  # while it replaces its parts
REPORT = "report.html"
FIGURES = "figures"
MAP = "map.geojson"
MAP_OPENING = b'{"type":"FeatureCollection","generator":"beamhop","features":['  # tells it from a user's
NAMES = (
    *(SUMMARY, SCENARIO, REPORT, FIGURES, MAP),
    *(CYCLES, SNAPSHOTS, USERS, BEAMS, SATELLITES, SERVICE),
    *(STUDY, REALISATIONS, BY_ELEVATION, BY_TIME, PARTIAL_SUMS),
    *(BY_CLASS, DELAYS, SIZING),
)
BAND_DEG = 5  # of elevation, in by_elevation.csv
BANDS = 90 // BAND_DEG
STATE_COLUMNS = tuple(  # of the snapshots
    f"satellite_{axis}_{unit}" for unit in ("km", "km_s") for axis in ("east", "north", "up")
)
