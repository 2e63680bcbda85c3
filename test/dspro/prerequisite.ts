/** Whether `check` passes. If not, CI fails, and elsewhere the reason for skipping is printed. */
export function isMet(need: string, check: () => unknown) {
  try {
    check();
    return true;
  } catch (cause) {
    if (process.env.CI === 'true') throw new Error(need, { cause });
    process.stderr.write(`Skipped. ${need}\n`);
    return false;
  }
}
