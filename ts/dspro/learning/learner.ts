import * as z from 'zod';
import { defineConfig } from '../config/schema.js';
import type { ConfigInput, LearningConfig } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import { asMetadata, attributeOf, knownText, type Metadata } from '../metadata.js';
import { Recent } from '../runtime/recent.js';
import { flag, listOf, objectOf, tableOf, validate } from '../validate.js';
import { cycle, type Random } from './cycle.js';
import { chooseFeatures, type Example, type Feature, toExample } from './features.js';
import { grow } from './grow.js';
import { prune } from './prune.js';
import { type Tree, treeSchema } from './tree.js';

const REMEMBERED_IDS = 10_000;

export interface LearnerOptions {
  /** The `cycle` algorithm's source of chance; `Math.random` by default. */
  readonly random?: Random;
  /** What an earlier learner's `toJSON` gave, to go on from. */
  readonly state?: unknown;
}

/** What a learner has learnt, fit for JSON. */
export interface LearnerState {
  /** The examples behind the tree, and those that have come since. */
  readonly kept: readonly Example[];
  readonly fresh: readonly Example[];
  readonly tree: Tree | null;
}

const examplesSchema = listOf(
  objectOf({ metadata: tableOf(z.unknown()), useful: flag }),
  1_000_000,
);

const stateSchema: z.ZodType<LearnerState> = objectOf({
  kept: examplesSchema,
  fresh: examplesSchema,
  tree: treeSchema.nullable(),
});

/** Learns what a node's user finds useful, and keeps the tree in that node's context. */
export class Learner {
  readonly #context: NodeContext;
  readonly #settings: LearningConfig;
  readonly #features: readonly Feature[];
  readonly #random: Random;
  readonly #labelled = new Recent<string, true>(REMEMBERED_IDS);
  #kept: readonly Example[] = [];
  #fresh: Example[] = [];

  constructor(context: NodeContext, config: ConfigInput, options: LearnerOptions = {}) {
    const { learning, metadata } = defineConfig(config);
    this.#context = context;
    this.#settings = learning;
    this.#features = chooseFeatures(metadata).features;
    this.#random = options.random ?? Math.random;
    if (options.state !== undefined) this.#restore(validate(stateSchema, options.state, 'state'));
  }

  /** False for a node that does not classify, or while its prediction weight is 0. */
  get enabled(): boolean {
    return this.#settings.enabled && this.#context.parts.preferences.weights.prediction > 0;
  }

  /** How many examples it holds. */
  get size(): number {
    return this.#kept.length + this.#fresh.length;
  }

  /** Only the first feedback on a `messageId` counts. Returns whether this one did. */
  feedback(metadata: object, useful: boolean): boolean {
    const message = asMetadata(metadata);
    if (typeof useful !== 'boolean') throw new TypeError('useful must be true or false');
    if (!this.enabled || !this.#isFirst(message)) return false;

    this.#fresh.push(toExample(message, useful, this.#features));
    const { initialWindow, increment } = this.#settings;
    const due = this.#kept.length === 0 ? initialWindow : increment;
    if (this.#fresh.length >= due) this.#context.setClassifier(this.#rebuild());
    return true;
  }

  toJSON(): LearnerState {
    return { kept: this.#kept, fresh: [...this.#fresh], tree: this.#context.parts.classifier };
  }

  #restore({ kept, fresh, tree }: LearnerState): void {
    this.#kept = kept;
    this.#fresh = [...fresh];
    if (this.#settings.enabled) this.#context.setClassifier(tree);
  }

  #isFirst(metadata: Metadata): boolean {
    const id = knownText(attributeOf(metadata, 'messageId'));
    if (id === undefined) return true;
    if (this.#labelled.has(id)) return false;
    this.#labelled.set(id, true);
    return true;
  }

  #rebuild(): Tree {
    const settings = this.#settings;
    const fresh = this.#fresh;
    const kept = this.#kept.slice(fresh.length - settings.maxWindow);
    this.#fresh = [];
    if (settings.algorithm === 'cycle' && kept.length > 0) {
      const { tree, used } = cycle(kept, fresh, this.#features, settings, this.#random);
      this.#kept = used;
      return tree;
    }
    this.#kept = [...kept, ...fresh];
    return prune(grow(this.#kept, this.#features), this.#kept);
  }
}
