/** In seconds. */
export const [SHORTEST_TEST, LONGEST_TEST] = [0.1, 3600];
