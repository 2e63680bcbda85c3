import type { Box } from './box.js';
import type { Point } from './point.js';

/** The way from one waypoint to the next. */
export interface Segment {
  /** Holds the whole segment. */
  readonly bounds: Box;
  /** The point of the segment that stands for its nearest approach to `point`. */
  foot(point: Point): Point;
  /** Whether it enters the box. Passing through a box of no size does not count. */
  overlaps(box: Box): boolean;
  /** Metres to a box that it does not overlap. */
  distanceTo(box: Box): number;
}
