// Half-power contours on the ground, as in footprints.py. Projecting them here keeps the page small.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((part) => part / Math.hypot(...a));

/** A panel's contour keeps its shape in direction cosines. */
const shifted = ([x, y], aim) => [aim[0] + x, aim[1] + y, aim[2]];

/** A round pattern's contour takes the turn that brings nadir to the aim. */
function turned([x, y], aim) {
  const ray = [x, y, Math.sqrt(Math.max(1 - x * x - y * y, 0))];
  const halfway = [aim[0], aim[1], aim[2] + 1];
  const towards = dot(ray, halfway) / halfway[2];
  return ray.map((part, i) => part - towards * halfway[i] + 2 * ray[2] * aim[i]);
}

/** For each centre, a list of [east, north] in km. What misses the Earth ends at its limb. */
function footprintsKm(state, centresKm, contour, earthKm) {
  const satellite = [state[0], state[1], state[2] + earthKm]; // from the Earth's centre
  const distanceKm = Math.hypot(...satellite);
  const limb = earthKm / distanceKm;
  const up = unit(satellite);
  const across = unit(cross(up, state.slice(3)));
  const along = cross(across, up);

  function onGround([x, y, z]) {
    const shrink = limb / Math.max(Math.hypot(x, y), z < 0 ? 0 : limb); // a ray that rises misses too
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
    const steered = [dot(aim, along), dot(aim, across), -dot(aim, up)];
    return contour.offsets.map((offset) => onGround((contour.isRound ? turned : shifted)(offset, steered)));
  });
}

/** Between the two points of one footprint that lie farthest apart. */
function lengthKm(points) {
  return Math.max(...points.flatMap((a) => points.map((b) => Math.hypot(a[0] - b[0], a[1] - b[1]))));
}
