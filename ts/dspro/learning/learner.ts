import { defineConfig } from '../config/schema.js';
import type { ConfigInput, LearningConfig } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import { asMetadata, attributeOf, knownText, type Metadata } from '../metadata.js';
import { cycle, type Random } from './cycle.js';
import { chooseFeatures, type Example, type Feature, toExample } from './features.js';
import { grow } from './grow.js';
import { prune } from './prune.js';
import type { Tree } from './tree.js';

const REMEMBERED_IDS = 10_000;

export interface LearnerOptions {
  /** The `cycle` algorithm's source of chance; `Math.random` by default. */
  readonly random?: Random;
}

/** Learns what a node's user finds useful, and keeps the tree in that node's context. */
export class Learner {
  readonly #context: NodeContext;
  readonly #settings: LearningConfig;
  readonly #features: readonly Feature[];
  readonly #random: Random;
  readonly #labelled = new Set<string>();
  #kept: readonly Example[] = [];
  #fresh: Example[] = [];

  constructor(context: NodeContext, config: ConfigInput, options: LearnerOptions = {}) {
    const { learning, metadata } = defineConfig(config);
    this.#context = context;
    this.#settings = learning;
    this.#features = chooseFeatures(metadata).features;
    this.#random = options.random ?? Math.random;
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

  #isFirst(metadata: Metadata): boolean {
    const id = knownText(attributeOf(metadata, 'messageId'));
    if (id === undefined) return true;
    if (this.#labelled.has(id)) return false;
    this.#labelled.add(id);
    const [oldest = id] = this.#labelled;
    if (this.#labelled.size > REMEMBERED_IDS) this.#labelled.delete(oldest);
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
