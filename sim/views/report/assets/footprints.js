// Half-power contours on the ground, as in footprints.py. Projecting them here keeps the page small.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((part) => part / Math.hypot(...a));

/** For each centre, a list of [east, north] in km. What misses the Earth ends at its limb. */
function footprintsKm(state, centresKm, offsets, earthKm) {
  const satellite = [state[0], state[1], state[2] + earthKm]; // from the Earth's centre
  const distanceKm = Math.hypot(...satellite);
  const limb = earthKm / distanceKm;
  const up = unit(satellite);
  const across = unit(cross(up, state.slice(3)));
  const along = cross(across, up);

  function onGround(x, y) {
    const shrink = limb / Math.max(Math.hypot(x, y), limb);
    const sineSquared = (x * x + y * y) * shrink * shrink;
    const down = Math.sqrt(1 - sineSquared);
    const rangeKm = distanceKm * (down - Math.sqrt(Math.max(limb * limb - sineSquared, 0)));
    const [east, north, height] = satellite.map(
      (part, i) => part + rangeKm * (shrink * (x * along[i] + y * across[i]) - down * up[i]),
    );
    const levelKm = Math.max(Math.hypot(east, north), 1e-9);
    const stretch = (earthKm * Math.atan2(levelKm, height)) / levelKm;
    return [east * stretch, north * stretch];
  }

  return centresKm.map(([east, north]) => {
    const angle = Math.hypot(east, north) / earthKm;
    const flatten = angle ? Math.sin(angle) / angle : 1;
    const centre = [east * flatten, north * flatten, earthKm * Math.cos(angle)];
    const aim = unit(centre.map((part, i) => part - satellite[i]));
    return offsets.map(([x, y]) => onGround(dot(aim, along) + x, dot(aim, across) + y));
  });
}

/** Between the two points of one footprint that lie farthest apart. */
function lengthKm(points) {
  return Math.max(...points.flatMap((a) => points.map((b) => Math.hypot(a[0] - b[0], a[1] - b[1]))));
}
