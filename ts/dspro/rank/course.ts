import { type ContextParts, PathType } from '../context/types.js';
import type { Box } from '../geo/box.js';
import { clamp, type Point } from '../geo/point.js';
import { Polyline } from '../geo/polyline.js';

/** How a message lies to a peer's course. */
export interface Encounter {
  /** Metres between them; 0 where they overlap. */
  readonly distance: number;
  readonly overlaps: boolean;
  /** How many segments ahead of the peer it lies; negative if behind. */
  readonly segmentsAhead: number;
}

/** A peer's route as it stands now: from where the peer is, back onto the path and onwards. */
export class Course {
  /** Registered waypoints from the current one on; undefined for a peer without a route. */
  readonly remaining: number | undefined;
  readonly #line: Polyline;
  readonly #current: number;
  /** Whether the segment before the current one is the peer's way back to its path. */
  readonly #isRejoining: boolean;

  private constructor(points: readonly Point[], current: number, parts: ContextParts) {
    const { path, progress } = parts;
    const isFixed = path?.type === PathType.FixedLocation;
    this.#line = new Polyline(isFixed ? points.slice(0, 1) : points);
    this.#current = current;
    this.#isRejoining = progress.closestPoint !== undefined;
    this.remaining = path ? path.waypoints.length - current : undefined;
  }

  /** Undefined for a peer with neither a route nor a position. */
  static of(parts: ContextParts): Course | undefined {
    const { status, currentWaypoint, position, closestPoint } = parts.progress;
    const waypoints = parts.path?.waypoints;
    if (waypoints === undefined) return position && new Course([position], 0, parts);
    if (position && status === 'TOO_FAR_FROM_PATH') return new Course([position], 1, parts);

    // The parts travel separately, so the index may belong to another path for a moment.
    const passed = clamp(currentWaypoint, 0, waypoints.length - 1);
    if (!position || !closestPoint) return new Course(waypoints, passed, parts);
    return new Course(waypoints.toSpliced(passed, 1, position, closestPoint), passed + 1, parts);
  }

  /** True for a peer that stands still, or is too far from its route to be following it. */
  get isPoint(): boolean {
    return this.#line.isPoint;
  }

  get bounds(): Box[] {
    return this.#line.bounds;
  }

  /** Undefined if the box lies more than `limit` metres away. */
  encounter(box: Box, limit: number): Encounter | undefined {
    const approach = this.#line.approach(box, this.#current, limit);
    if (approach === undefined) return undefined;
    const { segment, distance, overlaps } = approach;
    // An overlap behind the peer counts from the end of its segment.
    const isBehind = overlaps && segment < this.#current && !this.isPoint;
    return { distance, overlaps, segmentsAhead: segment + Number(isBehind) - this.#current };
  }

  isOnCurrentSegment({ segmentsAhead }: Encounter): boolean {
    return this.isPoint || segmentsAhead === 0 || (segmentsAhead === -1 && this.#isRejoining);
  }
}
