// Finds room on the map for labels.

/** @import { Point } from "./types.d.ts" */

/** @typedef {[left: number, top: number, right: number, bottom: number]} Box */
/** @typedef {{x: number, y: number, radius: number}} Disc */
/** @typedef {"left" | "center" | "right"} Align */
/** @typedef {{x: number, y: number, align: Align, box: Box}} Side */

/** @type {(a: Box, b: Box) => boolean} */
const overlap = (a, b) => a[0] < b[2] && a[2] > b[0] && a[1] < b[3] && a[3] > b[1];

/** @type {(disc: Disc) => Box} */
const boxOf = ({ x, y, radius: r }) => [x - r, y - r, x + r, y + r];

export class LabelPlacer {
  /**
   * Labels never cover the `discs`, and keep off the `route` where they can.
   * @param {Point} size
   * @param {Disc[]} discs
   * @param {Point[]} route
   */
  constructor([width, height], discs, route) {
    /** @type {(box: Box) => boolean} */
    this.isInside = (box) => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;
    this.taken = discs.map(boxOf);
    // The scale and the buttons.
    this.taken.push([0, height - 32, 120, height], [
      width - 54,
      0,
      width,
      0.37 * Math.min(height, 400),
    ]);
    this.route = route.slice(1).flatMap((to, n) => {
      const length = Math.hypot(to[0] - route[n][0], to[1] - route[n][1]);
      const steps = Math.min(Math.ceil(length / 8), 200);
      return Array.from({ length: steps }, (_, step) => {
        const [x, y] = route[n].map((from, axis) => from + ((to[axis] - from) * step) / steps);
        return boxOf({ x, y, radius: 2 });
      });
    });
  }

  /**
   * Where the top of a label of this size goes, beside a disc. Undefined if no side is free.
   * @type {(disc: Disc, width: number, height: number) => Side | undefined}
   */
  place({ x, y, radius }, width, height) {
    const [gap, corner] = [radius + 7, 0.6 * radius];
    /** @type {[number, number, Align][]} */
    const anchors = [
      [x + gap, y - height / 2, "left"],
      [x - gap, y - height / 2, "right"],
      [x, y + gap - 2, "center"],
      [x, y - gap - height + 2, "center"],
      [x + gap - 4, y - corner - height, "left"],
      [x + gap - 4, y + corner, "left"],
      [x - gap + 4, y - corner - height, "right"],
      [x - gap + 4, y + corner, "right"],
      [x - radius, y + gap - 2, "left"],
      [x - radius, y - gap - height + 2, "left"],
      [x + radius, y + gap - 2, "right"],
      [x + radius, y - gap - height + 2, "right"],
    ];
    /** @type {Side[]} */
    const sides = anchors.map(([anchor, top, align]) => {
      const left = anchor - width * { left: 0, center: 0.5, right: 1 }[align];
      return { x: anchor, y: top, align, box: [left, top, left + width, top + height] };
    });
    /** @type {(boxes: Box[]) => (side: Side) => boolean} */
    const avoids = (boxes) => (side) => !boxes.some((box) => overlap(box, side.box));
    const free = sides.filter((side) => this.isInside(side.box)).filter(avoids(this.taken));
    const side = free.find(avoids(this.route)) ?? free[0];
    if (side) this.taken.push(side.box);
    return side;
  }
}
