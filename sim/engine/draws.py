"""The fading and the shadowing that the users keep for each satellite in service."""

from beamhop.channel.fading import Fading
from beamhop.channel.shadowing import ShadowingDraws, draw_shadowing
from sim.assembly import models
from sim.assembly.setup import Setup
from sim.engine.spans import Span
from sim.streams import stream


class Draws:
    """After `enter`, each list has an entry for each of the span's satellites."""

    def __init__(self, setup: Setup, seed: int) -> None:
        self.fadings: list[Fading | None] = []
        self.shadowings: list[ShadowingDraws | None] = []
        self._setup = setup
        self._seed = seed
        self._identities: list[str] = []
        self._first_fading = models.fading(setup, stream(seed, "fading"))
        self._has_begun = False

    def enter(self, span: Span) -> None:
        """Keep the draws of the satellites that stay, and make those of the new ones."""
        identities = [track.identity for track in span.assignment.tracks]
        shadowings = dict(zip(self._identities, self.shadowings, strict=True))
        self.shadowings = [shadowings.get(identity) or self._shadowing(identity) for identity in identities]
        if self._setup.by_cell:
            fadings = dict(zip(self._identities, self.fadings, strict=True))
            self.fadings = [fadings.get(identity) or self._fading(identity, span) for identity in identities]
        else:  # one stream goes on through gaps too, so that runs with other masks meet the same draws
            self.fadings = [self._first_fading]
            if span.acquired and self._first_fading:
                self._first_fading.redraw(stream(self._seed, f"fading from cycle {span.cycles.start}"))
        self._identities = identities

    def _shadowing(self, identity: str) -> ShadowingDraws | None:
        if self._setup.scenario.link.shadowing == "none":
            return None
        return draw_shadowing(self._setup.user_count, stream(self._seed, f"shadowing {identity}"))

    def _fading(self, identity: str, span: Span) -> Fading | None:
        """The first satellite has the site's stream, so that alone it gives the site's results."""
        if not self._has_begun:
            self._has_begun = True
            return self._first_fading
        return models.fading(self._setup, stream(self._seed, f"fading {identity} from {span.cycles.start}"))
