"""The names in a folder of results."""

FORMAT = 1
SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
CYCLES = "cycles.parquet"
SNAPSHOTS = "snapshots.parquet"
USERS = "users.parquet"
BEAMS = "beams.parquet"
STUDY = "study.csv"
REALISATIONS = "realisations.parquet"
WHOLE = f".{REALISATIONS}.whole"  # while it replaces its parts
REPORT = "report.html"
FIGURES = "figures"
NAMES = (SUMMARY, SCENARIO, CYCLES, SNAPSHOTS, USERS, BEAMS, STUDY, REALISATIONS, REPORT, FIGURES)
