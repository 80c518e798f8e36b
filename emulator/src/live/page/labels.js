// Finds room for the readings on the diagram. Everything drawn counts as discs, and each label takes
// the place, of a few, where it overlaps them least.

/** In the picture's units. A cell is wider than any two discs together. */
const CELL = 40;
const LABEL = { radius: 8, reach: 13 };
const MOST_PER_CELL = 40;

export class Room {
  #cells = new Map();

  block(x, y, radius) {
    const key = `${Math.floor(x / CELL)} ${Math.floor(y / CELL)}`;
    const discs = this.#cells.get(key) ?? this.#cells.set(key, []).get(key);
    if (discs.length < MOST_PER_CELL) discs.push([x, y, radius]);
  }

  /** Each place is a label's middle, `[x, y]`, and its direction in degrees. The first wins a tie. */
  take(places) {
    const costs = places.map((place) => discsOf(place).reduce((sum, [x, y]) => sum + this.#overlap(x, y), 0));
    const best = places[costs.indexOf(Math.min(...costs))];
    for (const [x, y] of discsOf(best)) this.block(x, y, LABEL.radius);
    return best;
  }

  #overlap(x, y) {
    let sum = 0;
    for (const column of [-1, 0, 1]) {
      for (const row of [-1, 0, 1]) {
        const discs = this.#cells.get(`${Math.floor(x / CELL) + column} ${Math.floor(y / CELL) + row}`) ?? [];
        for (const [discX, discY, radius] of discs) {
          sum += Math.max(0, radius + LABEL.radius - Math.hypot(discX - x, discY - y)) ** 2;
        }
      }
    }
    return sum;
  }
}

/** The point so far from `[x, y]` in a direction, in degrees. */
export function towards([x, y], angle, distance) {
  return [x + distance * Math.cos((angle * Math.PI) / 180), y + distance * Math.sin((angle * Math.PI) / 180)];
}

function discsOf([x, y, angle]) {
  return [-1, 0, 1].map((side) => towards([x, y], angle, side * LABEL.reach));
}
