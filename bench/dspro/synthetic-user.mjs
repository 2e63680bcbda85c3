// A user whose taste follows a hidden rule, and whose feedback is wrong one time in ten.

import { defineConfig, Learner, NodeContext, rank } from '../../dist/dspro/index.js';
import { pick, seeded } from './random.mjs';

/** @typedef {Record<string, string | number>} Message */
/** @typedef {(message: Message) => boolean} Rule */

const NOISE = 0.1;
const UNSEEN_CASES = 500;
const CONTENTS = ['map', 'report', 'picture', 'track'];
const SENSORS = ['video', 'acoustic', 'seismic'];

/**
 * Each rule calls about half of the messages useful, so a constant guess scores about 50%.
 * @type {Record<string, Rule>}
 */
export const RULES = {
  category: (m) => m.content === 'map' || m.content === 'track',
  threshold: (m) => m.sourceReliability > 5,
  conjunction: (m) => m.sensor !== 'seismic' && m.importance > 1.5,
  disjunction: (m) => m.content === 'picture' || m.importance > 3.3,
};

/**
 * @param {() => number} random
 * @returns {Message}
 */
function randomMessage(random) {
  return {
    content: pick(random, CONTENTS),
    sensor: pick(random, SENSORS),
    importance: random() * 4.99,
    sourceReliability: random() * 10,
    informationContent: random() * 10,
  };
}

export class SyntheticUser {
  #random;
  #context;
  #learner;

  /**
   * @param {number} seed
   * @param {Partial<import('mockets/dspro').LearningConfig>} learning
   */
  constructor(seed, learning) {
    const config = defineConfig({
      learning,
      metadata: {
        attributes: { content: 'TEXT', sensor: 'TEXT' },
        values: {
          content: CONTENTS,
          sensor: SENSORS,
          importance: [],
          sourceReliability: [],
          informationContent: [],
        },
      },
    });
    this.#random = seeded(seed);
    this.#context = new NodeContext('user', config);
    this.#learner = new Learner(this.#context, config, { random: seeded(-seed) });
  }

  /**
   * @param {Rule} rule
   * @param {number} examples
   */
  giveFeedback(rule, examples) {
    for (let i = 0; i < examples; i++) {
      const message = randomMessage(this.#random);
      const isSlip = this.#random() < NOISE;
      this.#learner.feedback(message, rule(message) !== isSlip);
    }
  }

  /**
   * The share of unseen messages that a peer, holding a copy of the context, predicts rightly.
   * @param {Rule} rule
   * @returns {number}
   */
  accuracy(rule) {
    const copy = NodeContext.fromJSON(JSON.parse(JSON.stringify(this.#context)));
    const random = seeded(1_000_000);
    let right = 0;
    for (let i = 0; i < UNSEEN_CASES; i++) {
      const message = randomMessage(random);
      if (rank(message, copy).partial.prediction > 0 === rule(message)) right++;
    }
    return right / UNSEEN_CASES;
  }
}
