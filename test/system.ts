/** Windows has no file modes or `ulimit`, and a signal ends a process without running its handlers. */
export const isUnix = process.platform !== 'win32';
