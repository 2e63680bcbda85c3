export const [MIN_SECONDS, MAX_SECONDS] = [0.1, 3600];
