"""Short runs of the simulator, as changes to the Tokyo pass."""

import sim
from beamhop.antenna.antenna import Antenna, terminal_field
from beamhop.channel.atmosphere import slant_paths
from beamhop.channel.fading import Fading
from beamhop.link.transmitter import Transmitter
from beamhop.power import PowerModel
from beamhop.traffic.queues import Queues
from tests.support.command import TOKYO

CLEAR = {"atmosphere.model": "fixed", "atmosphere.loss_db": 10}


def standing(elevation_deg=55, cycles=1):
    return {"orbit.kind": "fixed", "orbit.elevation_deg": elevation_deg, "time.duration_s": cycles / 100}


def simulate(overrides, algorithms=None, **options):
    return sim.run(sim.load(TOKYO, overrides), algorithms, report=False, **options)


def users_file(folder, places_km, **columns):
    rows = [["east_km", "north_km", *columns]]
    rows += [[*place, *(column[user] for column in columns.values())] for user, place in enumerate(places_km)]
    path = folder / "users.csv"
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return {"users.file": path}


def outcomes(results, algorithm=None):
    """The cycles, without what may differ between two runs."""
    cycles = results.cycles.drop(columns="decision_us")
    return cycles[cycles.algorithm == algorithm].reset_index(drop=True) if algorithm else cycles


def use_the_plain_model(monkeypatch):
    """From now on, runs in this process leave the kernels out."""
    monkeypatch.setattr("sim.assembly.models.fastest_antenna", Antenna)
    monkeypatch.setattr("sim.assembly.models.fastest_transmitter", Transmitter)
    monkeypatch.setattr("sim.assembly.models.CompiledFading", Fading)
    monkeypatch.setattr("sim.assembly.models.compiled_slant_paths", slant_paths)
    monkeypatch.setattr("sim.assembly.models.compiled_terminal_field", terminal_field)
    monkeypatch.setattr("sim.assembly.models.CompiledQueues", Queues)
    monkeypatch.setattr("sim.assembly.models.CompiledPower", PowerModel)
