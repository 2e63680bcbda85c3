import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type * as z from 'zod';
import { quote } from '../../config/index.js';
import { defineConfig } from '../config/schema.js';
import type { Config, ConfigInput, Route } from '../config/types.js';
import { distance, type Point } from '../geo/point.js';
import type { Tree } from '../learning/tree.js';
import type { Attributes } from '../metadata.js';
import { type Policy, policySchema } from '../policy.js';
import { parseQualifiers } from '../qualifiers.js';
import {
  deepFreeze,
  instant,
  listOf,
  nodeId as nodeIdSchema,
  text,
  validate,
  withoutUndefined,
} from '../validate.js';
import { advance, toleranceOf } from './progress.js';
import {
  areaSchema,
  forEachPart,
  PART_NAMES,
  partSchemas,
  pathSchema,
  updateSchema,
  waypointSchema,
} from './schema.js';
import {
  type AreaOfInterest,
  type ContextParts,
  type ContextUpdate,
  type ContextVersions,
  type NodeInfo,
  type PartName,
  type Path,
  PathType,
  type Status,
  type Waypoint,
  type Weights,
} from './types.js';

const DEFAULT_CONFIG = defineConfig();

export interface ContextEvents {
  /** `urgent` marks what neighbours should hear at once: a new route, or a move that matters. */
  change: [parts: readonly PartName[], urgent: boolean];
  /** @internal */
  register: [];
}

/** Who a node is, where it is going and what it wants: all that others need to rank for it. */
export class NodeContext extends EventEmitter<ContextEvents> {
  readonly nodeId: string;
  readonly #attributes: Attributes;
  readonly #paths = new Map<string, Path>();
  #parts: ContextParts;
  #versions: ContextVersions;
  #lastUrgentPosition: Point | undefined;
  /** Those of an earlier run that the program has yet to add again in this one. */
  #restoredPolicies: Policy[] = [];

  /** `startTime` tells this run's versions from those of an earlier one; by default it is now. */
  constructor(nodeId: string, config: ConfigInput = {}, options: { startTime?: number } = {}) {
    super();
    const settings = defineConfig(config);
    const startTime = validate(instant, options.startTime ?? Date.now(), 'startTime');
    this.nodeId = validate(nodeIdSchema, nodeId, 'nodeId');
    this.#attributes = settings.metadata.attributes;
    this.#parts = initialParts(settings);
    this.#versions = Object.freeze({ startTime, ...forEachPart(1) });
    if (settings.route) this.#loadRoute(settings.route);
  }

  /** A copy of another node's context, from its `toJSON` or `updateSince`. */
  static fromJSON(update: unknown): NodeContext {
    const valid = validate(updateSchema, update, 'update');
    const context = new NodeContext(valid.nodeId, DEFAULT_CONFIG);
    context.#forget(valid.versions.startTime);
    context.#take(valid);
    return context;
  }

  /** A snapshot: a change makes a new object and leaves this one as it was. */
  get parts(): ContextParts {
    return this.#parts;
  }

  get versions(): ContextVersions {
    return this.#versions;
  }

  /** False for a copy that has yet to receive some part. */
  get isComplete(): boolean {
    return PART_NAMES.every((name) => this.#versions[name] > 0);
  }

  get status(): Status {
    return this.#parts.progress.status;
  }

  get currentWaypoint(): number {
    return this.#parts.progress.currentWaypoint;
  }

  setTeamId(team: string | undefined): void {
    this.#setInfo({ team });
  }

  setMissionId(mission: string | undefined): void {
    this.#setInfo({ mission });
  }

  setRole(role: string | undefined): void {
    this.#setInfo({ role });
  }

  setNodeType(nodeType: string | undefined): void {
    this.#setInfo({ nodeType });
  }

  setBatteryLevel(batteryLevel: number): void {
    this.#setInfo({ batteryLevel });
  }

  setMemoryAvailable(memoryAvailable: number): void {
    this.#setInfo({ memoryAvailable });
  }

  addUserId(name: string): void {
    this.#setInfo({ userIds: [...new Set([...this.#parts.info.userIds, name])] });
  }

  removeUserId(name: string): void {
    this.#setInfo({ userIds: this.#parts.info.userIds.filter((id) => id !== name) });
  }

  /** Stores a path, or replaces the one with its id. Changing the current path restarts it. */
  registerPath(path: Path): void {
    const valid = validate(pathSchema, path, 'path');
    const isFixed = valid.type === PathType.FixedLocation;
    const stored = isFixed ? { ...valid, waypoints: valid.waypoints.slice(0, 1) } : valid;
    this.#paths.set(stored.id, stored);
    this.emit('register');
    const current = this.#parts.path;
    if (current?.id === stored.id && !isDeepStrictEqual(current, stored)) {
      this.setCurrentPath(stored.id);
    }
  }

  /** Makes a registered path the route and puts the node on its first waypoint. `null` ends it. */
  setCurrentPath(id: string | null): void {
    const path = id === null ? null : this.#paths.get(validate(text, id, 'id'));
    if (path === undefined) throw new RangeError(`id: no path ${quote(String(id))} is registered`);
    const position =
      path?.type === PathType.FixedLocation ? path.waypoints[0] : this.#parts.progress.position;
    const progress: ContextParts['progress'] = path
      ? { status: 'ON_WAY_POINT', currentWaypoint: 0, position }
      : { status: 'PATH_UNSET', currentWaypoint: -1, position };
    this.#change({ path, progress: withoutUndefined(progress) }, true);
  }

  setCurrentPosition(position: Waypoint): void {
    const here = validate(waypointSchema, position, 'position');
    const { progress: before, path, preferences } = this.#parts;
    const tolerance = toleranceOf(preferences);
    const progress = advance(before, here, path, tolerance);
    const urgent =
      progress.status !== before.status ||
      progress.currentWaypoint !== before.currentWaypoint ||
      this.#lastUrgentPosition === undefined ||
      distance(this.#lastUrgentPosition, here) >= tolerance;
    if (urgent) this.#lastUrgentPosition = here;
    this.#change({ progress }, urgent);
  }

  /** Adds an area, or replaces the one with its name. */
  addAreaOfInterest(area: AreaOfInterest): void {
    const valid = withoutUndefined(validate(areaSchema, area, 'area'));
    const byName = new Map([...this.#parts.areas, valid].map((each) => [each.name, each]));
    this.#set('areas', [...byName.values()]);
  }

  removeAreaOfInterest(name: string): void {
    this.#change({ areas: this.#parts.areas.filter((area) => area.name !== name) });
  }

  /** Weights that are not named stay as they are. */
  setRankingWeights(weights: Partial<Weights>): void {
    this.#prefer({ weights: { ...this.#parts.preferences.weights, ...withoutUndefined(weights) } });
  }

  /** The least total that this node wants, from 0 to 10. */
  setSelectivity(threshold: number | undefined): void {
    this.#prefer({ threshold });
  }

  setStrictTarget(strictTarget: boolean): void {
    this.#prefer({ strictTarget });
  }

  setConsiderFutureSegments(considerFutureSegments: boolean): void {
    this.#prefer({ considerFutureSegments });
  }

  setDefaultUsefulDistance(metres: number): void {
    this.#prefer({ usefulDistance: metres });
  }

  setUsefulDistance(mimeType: string, metres: number): void {
    const type = validate(text, mimeType, 'mimeType').toLowerCase();
    const others = Object.entries(this.#parts.preferences.usefulDistanceByType).filter(
      ([other]) => other.toLowerCase() !== type,
    );
    this.#prefer({ usefulDistanceByType: Object.fromEntries([...others, [type, metres]]) });
  }

  setRangeOfInfluence(symbol: string, metres: number): void {
    const range = { [validate(text, symbol, 'symbol')]: metres };
    this.#prefer({ rangesOfInfluence: { ...this.#parts.preferences.rangesOfInfluence, ...range } });
  }

  /** Policies accumulate, even on one attribute. */
  addPolicy(policy: Policy): void {
    const valid = validate(policySchema, policy, 'policy');
    // A program that adds its policies at every start must not have them twice after a restart.
    const at = this.#restoredPolicies.findIndex((each) =>
      isDeepStrictEqual(each, withoutUndefined(valid)),
    );
    if (at >= 0) this.#restoredPolicies.splice(at, 1);
    else this.#prefer({ policies: [...this.#parts.preferences.policies, valid] });
  }

  clearPolicies(): void {
    this.#restoredPolicies = [];
    this.#prefer({ policies: [] });
  }

  /** As in `importance > 2 & dataFormat ~ image/%; source = hq`. Empty text lifts the limit. */
  setQualifiers(qualifiers: string): void {
    if (typeof qualifiers !== 'string') throw new TypeError('qualifiers must be a string');
    this.#prefer({ qualifiers: parseQualifiers(qualifiers, this.#attributes) });
  }

  /** The tree behind the prediction rank. A `Learner` keeps it up to date. */
  setClassifier(tree: Tree | null): void {
    this.#set('classifier', tree);
  }

  /** @internal */
  get registeredPaths(): Path[] {
    return [...this.#paths.values()];
  }

  /**
   * Takes up what an earlier run had set. Throws, and changes nothing, if it is malformed.
   * @internal
   */
  restore(savedParts: unknown, savedPaths: unknown): void {
    const { parts } = validate(updateSchema, { ...this.toJSON(), parts: savedParts }, 'context');
    for (const path of validate(listOf(pathSchema, Number.MAX_SAFE_INTEGER), savedPaths, 'paths')) {
      if (!this.#paths.has(path.id) || path.id === parts.path?.id) this.#paths.set(path.id, path);
    }
    const configured = this.#parts.preferences.policies;
    this.#change(parts);
    this.#restoredPolicies = this.#parts.preferences.policies.filter(
      (policy) => !configured.some((each) => isDeepStrictEqual(each, policy)),
    );
  }

  /** The parts that someone who holds these versions lacks; all of them by default. */
  updateSince(known?: ContextVersions): ContextUpdate {
    const held = known?.startTime === this.#versions.startTime ? known : forEachPart(0);
    const newer = PART_NAMES.filter((name) => this.#versions[name] > held[name]);
    const parts = Object.fromEntries(newer.map((name) => [name, this.#parts[name]]));
    return { format: 1, nodeId: this.nodeId, versions: this.#versions, parts };
  }

  toJSON(): ContextUpdate {
    return this.updateSince();
  }

  /**
   * Takes what is newer from an update and returns the names of those parts. One from a later
   * run of the node discards what was known. A malformed one throws and changes nothing.
   */
  apply(update: unknown): PartName[] {
    return this.#take(validate(updateSchema, update, 'update'));
  }

  #take({ nodeId, versions, parts }: ContextUpdate): PartName[] {
    if (nodeId !== this.nodeId) {
      throw new RangeError(`update.nodeId: ${quote(nodeId)} is not ${quote(this.nodeId)}`);
    }
    if (versions.startTime < this.#versions.startTime) return [];
    if (versions.startTime > this.#versions.startTime) this.#forget(versions.startTime);

    const newer = PART_NAMES.filter(
      (name) => parts[name] !== undefined && versions[name] > this.#versions[name],
    );
    this.#store(newer, parts, (name) => versions[name], false);
    return newer;
  }

  #loadRoute({ current, startAtFirstWaypoint, ...path }: Route): void {
    this.registerPath(path);
    if (!current) return;
    this.setCurrentPath(path.id);
    if (startAtFirstWaypoint) this.setCurrentPosition(path.waypoints[0] as Waypoint);
  }

  #forget(startTime: number): void {
    this.#parts = initialParts(DEFAULT_CONFIG);
    this.#versions = Object.freeze({ startTime, ...forEachPart(0) });
  }

  #setInfo(changes: Partial<NodeInfo>): void {
    this.#set('info', withoutUndefined({ ...this.#parts.info, ...changes }));
  }

  #prefer(changes: Partial<ContextParts['preferences']>): void {
    this.#set('preferences', withoutUndefined({ ...this.#parts.preferences, ...changes }));
  }

  #set<Name extends PartName>(name: Name, part: ContextParts[Name]): void {
    const schema: z.ZodType<ContextParts[Name]> = partSchemas[name];
    this.#change({ [name]: validate(schema, part, name) });
  }

  /** Setting a part to what it already is costs no version, and so no traffic. */
  #change(parts: Partial<ContextParts>, urgent = false): void {
    const changed = PART_NAMES.filter(
      (name) => name in parts && !isDeepStrictEqual(parts[name], this.#parts[name]),
    );
    this.#store(changed, parts, (name) => this.#versions[name] + 1, urgent);
  }

  #store(
    names: readonly PartName[],
    parts: Partial<ContextParts>,
    versionOf: (name: PartName) => number,
    urgent: boolean,
  ): void {
    if (names.length === 0) return;
    for (const name of names) {
      this.#parts = deepFreeze({ ...this.#parts, [name]: parts[name] });
      this.#versions = Object.freeze({ ...this.#versions, [name]: versionOf(name) });
    }
    this.emit('change', names, urgent);
  }
}

function initialParts({ context, metadata }: Config): ContextParts {
  const { team, mission, role, nodeType, qualifiers = '', ...preferences } = context;
  return deepFreeze({
    info: withoutUndefined({ team, mission, role, nodeType, userIds: [] }),
    path: null,
    progress: { status: 'PATH_UNSET', currentWaypoint: -1 },
    preferences: { ...preferences, qualifiers: parseQualifiers(qualifiers, metadata.attributes) },
    areas: [],
    classifier: null,
  });
}
