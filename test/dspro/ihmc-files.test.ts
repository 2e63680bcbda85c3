import { readFileSync } from 'node:fs';
import {
  loadConfig,
  parseExtraAttributes,
  parseExtraValues,
  parseMetadata,
  parsePolicy,
} from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { sharedData } from './shared-data.js';

const folder = sharedData('ihmc-conf');
const load = (name, files = {}) => loadConfig(`${folder}/${name}`, files);
const read = (name) => readFileSync(`${folder}/${name}`);

describe.skipIf(!folder)("IHMC's sample files", () => {
  test.each(['dspro2.properties', 'dspro2_default.properties', 'disService.properties'])(
    '%s loads, and every key is known',
    async (name) => {
      const { warnings } = await load(name);
      expect(warnings.filter((warning) => warning.includes('unknown key'))).toEqual([]);
    },
  );

  test('the template leaves the defaults, and the default file takes effect', async () => {
    expect((await load('dspro2.properties')).context).toMatchObject({
      usefulDistance: 1000,
      weights: { coordinate: 1 },
    });
    expect((await load('dspro2_default.properties')).context).toMatchObject({
      threshold: 7,
      strictTarget: true,
      weights: { time: 2, target: 0 },
    });
  });

  test('the old sample fails for its swapped coordinates and its percentage', async () => {
    await expect(load('dspro.properties')).rejects.toMatchObject({
      problems: [
        { line: 111, message: expect.stringContaining('For 100% write 1') },
        { line: 123, message: expect.stringContaining('look swapped in 32 of the 32') },
      ],
    });
  });

  test.each([
    ['mocketsdefault.conf', 0],
    ['ethernet.mocketsdefault.conf', 4],
    ['mockets.ab13.conf', 7],
    ['mockets.ftdix.conf', 1],
  ])('%s loads, with a warning for each of its %i Mockets keys', async (name, keys) => {
    expect((await load(name)).warnings).toHaveLength(keys);
  });

  test('the XML files load', async () => {
    const [attributes, values] = ['attributes', 'values'].map(
      (x) => `dspro.metadata.extra${x}.xml`,
    );
    expect(parsePolicy(read('dspro.custom_policy.static.example.xml')).matches).toHaveLength(2);
    expect(Object.keys(parseExtraAttributes(read(attributes)))).toHaveLength(10);
    expect(parseExtraValues(read(values)).Node_Type).toHaveLength(6);
    expect(Object.keys(parseMetadata(read('dspro.metadata.example.xml')))).toHaveLength(4);

    const files = {
      extraAttributes: `${folder}/${attributes}`,
      extraValues: `${folder}/${values}`,
    };
    expect((await load('mocketsdefault.conf', files)).warnings).toEqual([]);
  });
});
