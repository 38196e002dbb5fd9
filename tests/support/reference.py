"""The model in plain NumPy, written from the equations. The kernels are held against it."""

import math

import numpy as np

EARTH_KM = 6371.0


def on_ground(places_km):
    arc = np.hypot(*places_km.T) / EARTH_KM
    bearing = np.arctan2(places_km[:, 1], places_km[:, 0])
    return EARTH_KM * np.column_stack(
        [np.sin(arc) * np.cos(bearing), np.sin(arc) * np.sin(bearing), np.cos(arc) - 1]
    )


def fixed_state(elevation_deg, altitude_km=600.0):
    """West of the site, heading east."""
    sine, cosine = math.sin(math.radians(elevation_deg)), math.cos(math.radians(elevation_deg))
    range_km = math.sqrt((EARTH_KM + altitude_km) ** 2 - (EARTH_KM * cosine) ** 2) - EARTH_KM * sine
    return np.array([-range_km * cosine, 0, range_km * sine, 1, 0, 0])


def offsets(state, centres_km, users_km):
    """ΔΦ as (user, beam, 2), and each panel's (column, row)."""
    up = state[:3] + np.array([0, 0, EARTH_KM])
    up /= np.linalg.norm(up)
    along = state[3:] - up * (state[3:] @ up)
    along /= np.linalg.norm(along)

    def cosines(places_km):
        rays = on_ground(places_km) - state[:3]
        return (
            rays / np.linalg.norm(rays, axis=1, keepdims=True) @ np.column_stack([along, np.cross(up, along)])
        )

    beams = np.arange(len(centres_km))
    columns = {7: 4, 19: 5}.get(len(beams), math.ceil(math.sqrt(len(beams))))
    return cosines(users_km)[:, None] - cosines(centres_km), np.column_stack(
        [beams % columns, beams // columns]
    )


def gains_by_element(state, centres_km, users_km, elements=(32, 32)):
    """The definition: a mean over the elements."""
    delta, panels = offsets(state, centres_km, users_km)
    x, y = (
        np.exp(1j * np.pi * delta[..., axis, None] * (panels[:, axis, None] * n + np.arange(n))).mean(axis=-1)
        for axis, n in enumerate(elements)
    )
    return x * y


def gains(state, centres_km, users_km, elements=(32, 32)):
    """The closed form."""
    delta, panels = offsets(state, centres_km, users_km)
    n = np.array(elements)
    return (
        np.sinc(n * delta / 2) / np.sinc(delta / 2) * np.exp(1j * np.pi * delta * (panels * n + (n - 1) / 2))
    ).prod(-1)


def amplitudes(state, users_km, loss_db):
    """At the paper's link budget, over noise."""
    range_m = 1e3 * np.linalg.norm(on_ground(users_km) - state[:3], axis=1)
    loss = (4 * np.pi * range_m * 30e9 / 299792458) ** 2 * 10 ** (loss_db / 10)
    return np.sqrt(63 * 10**6.05 / (loss * 1.380649e-23 * 300 * 25e6 * 10**0.7))


def rician(k, noise):
    """k: (user,); noise: (user, sub-band, 2) standard normal."""
    k = k[:, None]
    return np.sqrt(k / (k + 1)) + np.sqrt(0.5 / (k + 1)) * (noise[..., 0] + 1j * noise[..., 1])


def allocate(beam_of_user, waiting_bits, subbands, last_user):
    """(sub-band, beam) holders, -1 where not active. `last_user` carries on from cycle to cycle."""
    holders = np.full((subbands, len(last_user)), -1)
    for beam in range(len(last_user)):
        users = np.flatnonzero((beam_of_user == beam) & (waiting_bits > 0))
        if len(users):
            holders[:, beam] = users[((users <= last_user[beam]).sum() + np.arange(subbands)) % len(users)]
            last_user[beam] = holders[-1, beam]
    return holders


def mmse(h):
    adjoint = h.conj().swapaxes(1, 2)
    w = np.linalg.solve(adjoint @ h + np.eye(h.shape[1]), adjoint)
    return w / np.maximum(np.linalg.norm(w, axis=2, keepdims=True), 1e-150)


class Link:
    """`known` and `true` are channels h[user, sub-band, beam]; `modes` are rows of (Es/N0 dB, bit/s/Hz)."""

    def __init__(self, known, holders, precoder, hertz_seconds, true=None, modes=None, margin_db=0.0):
        self.users, self.beams = len(known), holders.shape[1]
        self.active = np.flatnonzero(holders[0] >= 0)
        self.holders = holders[:, self.active]
        subband = np.arange(len(holders))[:, None]
        self.known = known[self.holders, subband][..., self.active]
        self.true = self.known if true is None else true[self.holders, subband][..., self.active]
        self.precoder, self.hertz_seconds, self.modes, self.margin_db = (
            precoder,
            hertz_seconds,
            modes,
            margin_db,
        )
        self.cycle_w = mmse(self.known) if precoder == "mmse_cycle" and len(self.active) else None

    def powers(self, h, rows):
        """(sub-band, lit beam, stream), and the stream of each lit beam."""
        lit = h[:, rows][:, :, rows]
        if self.precoder == "mmse_cycle":
            return abs(lit @ self.cycle_w[:, rows]) ** 2, rows
        if self.precoder == "mmse":
            lit = lit @ mmse(self.known[:, rows][:, :, rows])
        return abs(lit) ** 2, np.arange(len(rows))

    def sinr(self, h, rows):
        powers, own = self.powers(h, rows)
        signal = powers[:, np.arange(len(rows)), own]
        powers[:, np.arange(len(rows)), own] = 0
        return signal / (powers.sum(axis=2) + 1)

    def slot_bits(self, lit, true=False):
        rows = np.flatnonzero(lit[self.active])
        if not len(rows):
            return np.zeros(self.users)
        sinr = self.sinr(self.true if true else self.known, rows)
        if self.modes is None:
            efficiency = np.log2(1 + sinr)
        else:
            needed_db, carried = np.array([(-np.inf, 0), *self.modes]).T
            allowed = self.sinr(self.known, rows)[..., None] >= 10 ** ((needed_db + self.margin_db) / 10)
            mode = np.argmax(carried * allowed, axis=-1)
            efficiency = carried[mode] * (sinr >= 10 ** (needed_db[mode] / 10))
        return np.bincount(self.holders[:, rows].ravel(), efficiency.ravel(), self.users) * self.hertz_seconds

    def bits(self, pattern, true=False):
        return sum(self.slot_bits(lit, true) for lit in pattern.T)


def greedy(link, beam_of_user, demand_bits, slots, max_lit=None, cycle=0):
    pattern = np.zeros((link.beams, slots), dtype=bool)
    bits = np.zeros((slots, link.users))
    max_lit = max_lit or link.beams
    first = cycle % link.beams if max_lit < link.beams else 0
    changed = True
    while changed:
        changed = False
        for beam in sorted(link.active, key=lambda beam: (beam - first) % link.beams):
            load = pattern.sum(axis=0)
            free = np.flatnonzero(~pattern[beam] & (load < max_lit))
            if len(free) and (bits.sum(axis=0) < demand_bits)[beam_of_user == beam].any():
                slot = free[np.argmin(load[free])]
                pattern[beam, slot] = changed = True
                bits[slot] = link.slot_bits(pattern[:, slot])
    return pattern


class Queue:
    """One user's queue, as a list of [cycle of arrival, bits]."""

    def __init__(self, deadline_cycles):
        self.deadline_cycles, self.items = deadline_cycles, []

    def serve(self, cycle, arrivals, capacity):
        """Delivered, dropped, queued, and delivered bits times their delay in cycles."""
        self.items.append([cycle, arrivals])
        delivered = bit_cycles = 0.0
        for item in self.items:
            bits = min(item[1], capacity - delivered)
            item[1] -= bits
            delivered += bits
            bit_cycles += bits * (cycle - item[0] + 1)
        dropped = self.items.pop(0)[1] if len(self.items) == self.deadline_cycles else 0.0
        return delivered, dropped, sum(bits for _, bits in self.items), bit_cycles


def cycle(state, centres_km, users_km, loss_db, k, demand_bits, last_user, rng, precoder="mmse", slots=10):
    """A whole cycle of the paper's system under greedy: its power in W and its outage."""
    gain = gains(state, centres_km, users_km)
    beam_of_user = abs(gain).argmax(axis=1)
    fading = rician(k, rng.standard_normal((len(users_km), 10, 2)))
    h = (amplitudes(state, users_km, loss_db)[:, None] * fading)[..., None] * gain[:, None]
    link = Link(h, allocate(beam_of_user, demand_bits, 10, last_user), precoder, 25e6 * 0.01 / slots)
    pattern = greedy(link, beam_of_user, demand_bits, slots)
    return 0.1 + 106.404 * pattern.sum() / slots, np.mean(link.bits(pattern) < demand_bits)
