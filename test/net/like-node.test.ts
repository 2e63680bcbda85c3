import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';

async function play(implementation, file) {
  const words = ['test/net/play.mjs', implementation, file];
  return JSON.parse((await promisify(execFile)(process.execPath, words)).stdout);
}

// Linux is the system whose TCP is copied.
for (const file of ['arguments', 'connecting', 'ending', 'flow', 'servers']) {
  const { default: scenarios } = await import(`./scenarios/${file}.mjs`);
  describe.runIf(process.platform === 'linux')(`${file}, as over node:net`, () => {
    let [tcp, ours] = [{}, {}];
    beforeAll(async () => {
      [tcp, ours] = await Promise.all(['node:net', 'mockets/net'].map((it) => play(it, file)));
    }, 120_000);

    test.each(Object.keys(scenarios))('%s', (name) => {
      expect(tcp[name]).not.toEqual({});
      expect(tcp[name]).not.toHaveProperty('process');
      expect(ours[name]).toEqual(tcp[name]);
    });
  });
}
