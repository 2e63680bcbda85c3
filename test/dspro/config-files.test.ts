import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { loadConfig } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { fieldsXml, POLICY_XML, properties } from './fixtures.js';

const policyOn = (attribute) => POLICY_XML.replace('Hazard', attribute);

test('a relative path resolves beside the file, then in the working directory', async () => {
  const at = temporaryFiles({
    'conf/n.properties': properties('localNodeContext.policies=both.xml; only.xml'),
    'conf/both.xml': policyOn('beside'),
    'both.xml': policyOn('shadowed'),
    'only.xml': policyOn('working'),
  });
  const home = process.cwd();
  process.chdir(at('.'));
  const config = await loadConfig(relative('.', at('conf/n.properties'))).finally(() =>
    process.chdir(home),
  );
  expect(config.context.policies.map(({ attribute }) => attribute)).toEqual(['beside', 'working']);
});

test('a file yet to be made goes beside the properties, and a missing mockets.conf warns', async () => {
  const storage = 'dspro.persistence.mode=1\ndspro.persistence.filename=new.db\n';
  const at = temporaryFiles({ n: storage + properties('mockets.conf=absent.conf') });
  expect(await loadConfig(pathToFileURL(at('n')))).toMatchObject({
    storage: { persistent: true, file: at('new.db') },
    mockets: { configFile: at('absent.conf') },
    warnings: [expect.stringContaining('there is no file "absent.conf"')],
  });
});

test('a missing or bad policy stops the load', async () => {
  const at = temporaryFiles({
    missing: properties('localNodeContext.policies=absent.xml'),
    bad: properties('localNodeContext.policies=bad.xml'),
    'bad.xml': POLICY_XML.replace('>9<', '>90<'),
  });
  await expect(loadConfig(at('missing'))).rejects.toThrow(/missing:1: .*no file "absent.xml"/);
  await expect(loadConfig(at('bad'))).rejects.toMatchObject({ file: at('bad.xml'), line: 6 });
  await expect(loadConfig(at('absent'))).rejects.toThrow('cannot be read');
});

test('extra attributes serve qualifiers, and values that cannot be learnt from warn', async () => {
  const at = temporaryFiles({
    n: properties(
      'metadata.extraAttributes=a.xml',
      'localNodeContext.matchmakingQualifiers=depth > 2',
    ),
    'a.xml': fieldsXml('FieldType', ['Depth', 'FLOAT'], ['Kind', 'TEXT']),
    'v.xml': fieldsXml('FieldValue', ['Depth', '0'], ['Kind', 'one'], ['Colour', 'red', 'blue']),
  });
  const config = await loadConfig(at('n'), { extraValues: at('v.xml') });
  expect(config.metadata.attributes).toEqual({ Depth: 'FLOAT', Kind: 'TEXT' });
  expect(config.warnings).toEqual([
    expect.stringContaining('Kind needs several values'),
    expect.stringContaining('Colour is not a declared attribute'),
  ]);
});
