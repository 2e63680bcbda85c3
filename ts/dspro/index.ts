export { ConfigError, type Problem } from '../config/index.js';
export type {
  Adaptor,
  AdaptorHost,
  Dissemination,
  Endpoint,
  FrameOptions,
  Groups,
  Link,
  LinkFigures,
  LinkListener,
  Qualities,
  Withdraw,
} from './adaptors/adaptor.js';
export type { Backbone, BackboneSession, BackboneUser } from './adaptors/backbone.js';
export type { Comparison } from './comparison.js';
export type { MetadataFiles } from './config/files.js';
export { loadConfig, type ParseConfigOptions, parseConfig } from './config/load.js';
export { defineConfig } from './config/schema.js';
export type * from './config/types.js';
export { type ContextEvents, NodeContext } from './context/node-context.js';
export {
  type AreaOfInterest,
  type ContextParts,
  type ContextUpdate,
  type ContextVersions,
  type Identity,
  type NodeInfo,
  type PartName,
  type Path,
  PathType,
  type Preferences,
  type Progress,
  type RankName,
  type Status,
  type Waypoint,
  type Weights,
} from './context/types.js';
export { type ControlOptions, ControlServer } from './control/server.js';
export type { Point } from './geo/point.js';
export { Learner, type LearnerOptions, type LearnerState } from './learning/learner.js';
export type { Split, Tree } from './learning/tree.js';
export {
  type Attributes,
  type AttributeType,
  type Metadata,
  STANDARD_ATTRIBUTES,
} from './metadata.js';
export type {
  Conditions,
  Data,
  LookupOptions,
  MessageHeader,
  NewAnnotation,
  NewChunkedMessage,
  NewDissemination,
  NewMessage,
  Search,
  WaitOptions,
} from './node/arguments.js';
export { DSPro } from './node/dspro.js';
export type {
  DataEvent,
  DSProEvents,
  MatchEvent,
  MessageInfo,
  MetadataEvent,
  SearchEvent,
  WithdrawnEvent,
} from './node/events.js';
export type { Fragmenter, HeldChunks, Reassembler } from './node/plugins.js';
export type { StartOptions } from './node/start-options.js';
export type {
  LinkStatus,
  MessageExplanation,
  MessagePage,
  MessageState,
  MessageStatus,
  NodeStatus,
  PeerStatus,
  QueueEntry,
} from './node/status.js';
export type { Policy } from './policy.js';
export { type Condition, type Qualifiers, selectQualified } from './qualifiers.js';
export { type ExplainedRank, type Explanation, explain } from './rank/explain.js';
export type { Novelty } from './rank/novelty.js';
export { rank } from './rank/rank.js';
export * from './rank/result.js';
export { RULES, type Rule } from './rank/rules.js';
export type { Clock } from './runtime/clock.js';
export type { ParseOptions } from './xml/document.js';
export {
  type AttributeValues,
  parseExtraAttributes,
  parseExtraValues,
  parseMetadata,
} from './xml/metadata.js';
export { parsePolicy } from './xml/policy.js';
