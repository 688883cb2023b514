// Lines and polygons on the screen.
import type { Point } from "./glyphs";
import { clamp, type Pen } from "./surface";

export function polyline(pen: Pen, points: Point[]) {
  points.forEach(({ x, y }, i) => {
    if (i) pen.lineTo(x, y);
    else pen.moveTo(x, y);
  });
}

export function between(from: Point, to: Point, share: number): Point {
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

export function distance(a: Point, b: Point): number {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** The part of a line that passes nearest to a point: the index of its start, and how near. */
export function nearestHop(points: Point[], to: Point) {
  let best = { hop: 0, gap: Infinity };
  for (let hop = 0; hop + 1 < points.length; hop++) {
    const [a, b] = [points[hop], points[hop + 1]] as [Point, Point];
    const along = (to.x - a.x) * (b.x - a.x) + (to.y - a.y) * (b.y - a.y);
    const gap = distance(to, between(a, b, clamp(along / distance(a, b) ** 2 || 0, 0, 1)));
    if (gap < best.gap) best = { hop, gap };
  }
  return best;
}

export function encloses(corners: Point[], { x, y }: Point): boolean {
  const crossings = corners.filter((a, i) => {
    const b = corners.at(i - 1) as Point;
    return a.y > y !== b.y > y && x < a.x + ((y - a.y) * (b.x - a.x)) / (b.y - a.y);
  });
  return crossings.length % 2 === 1;
}

export function extentOf(points: Point[]) {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const { x, y } of points) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.top, box.bottom] = [Math.min(box.top, y), Math.max(box.bottom, y)];
  }
  return box;
}
