// How well a hidden rule is learnt from 200 noisy examples, and the next rule from 200 more.

import { percent } from '../common/format.mjs';
import { mean } from '../common/statistics.mjs';
import { RULES, SyntheticUser } from './synthetic-user.mjs';

const USERS = 25;
const EXAMPLES = 200;
const CHECK_EVERY = 20;
const GOAL = 0.85;

/**
 * @param {SyntheticUser} user
 * @param {string} rule
 * @returns {number[]} the accuracy at each check
 */
function teach(user, rule) {
  return Array.from({ length: EXAMPLES / CHECK_EVERY }, () => {
    user.giveFeedback(RULES[rule], CHECK_EVERY);
    return user.accuracy(RULES[rule]);
  });
}

/**
 * @param {number[][]} curves
 * @returns {object}
 */
function summarise(curves) {
  const last = curves.map((curve) => curve.at(-1));
  return {
    'mean at the end': percent(mean(last), 1),
    'users at the goal then': last.filter((each) => each >= GOAL).length,
    'users who reached it': curves.filter((curve) => Math.max(...curve) >= GOAL).length,
  };
}

const names = Object.keys(RULES);
const rows = [];
for (const algorithm of ['window', 'cycle']) {
  for (const [i, rule] of names.entries()) {
    const next = names[(i + 1) % names.length];
    const users = Array.from(
      { length: USERS },
      (_, seed) => new SyntheticUser(i * USERS + seed + 1, { algorithm }),
    );
    const first = users.map((user) => teach(user, rule));
    const second = users.map((user) => teach(user, next));
    rows.push({ algorithm, rule, ...summarise(first) });
    rows.push({ algorithm, rule: `then ${next}`, ...summarise(second) });
  }
}
console.log(`${USERS} users a row, ${EXAMPLES} examples a rule, a goal of ${100 * GOAL}%`);
console.table(rows);
