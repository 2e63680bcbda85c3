import { parseExtraAttributes, parseExtraValues, parseMetadata, parsePolicy } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { utf16be, utf16le } from '../config/files.js';
import { fieldsXml, POLICY_XML } from './fixtures.js';

const declaring = (encoding) => POLICY_XML.replace('?>', ` encoding="${encoding}"?>`);

describe('a policy', () => {
  test.each([
    ['as it is', POLICY_XML],
    ['with a byte-order mark', Buffer.from(`\ufeff${POLICY_XML}`)],
    ['in UTF-16LE', utf16le(`\ufeff${declaring('UTF-16')}`)],
    ['in UTF-16BE that still declares UTF-8', utf16be(`\ufeff${declaring('UTF-8')}`)],
    ['in UTF-8 that still declares UTF-16', Buffer.from(declaring('utf-16'))],
    ['in declared Latin-1', Buffer.from(declaring('ISO-8859-1'), 'latin1')],
    ['in declared Mac Roman', Buffer.from(declaring('macintosh').replace('É', '\x83'), 'latin1')],
    ['with CRLF', POLICY_XML.replaceAll('\n', '\r\n')],
    ['with blank lines around it', `\n \n${POLICY_XML}\n\n`],
    ['with padded values', POLICY_XML.replace(/>([^<\s]+)</g, '>\n  $1\t<')],
    ['with comments', POLICY_XML.replace('Flood', 'Fl<!-- <Rank>1</Rank> -->ood')],
    [
      'with CDATA and references',
      POLICY_XML.replace('Flood', '<![CDATA[Flood]]>').replace('É', '&#201;'),
    ],
    ['with a document type', POLICY_XML.replace('?>', '?><!DOCTYPE RankerPolicy SYSTEM "p.dtd">')],
    ['with the type as a number', POLICY_XML.replace('Static', '1')],
  ])('reads the same %s', (_, source) => {
    expect(parsePolicy(source)).toEqual({
      type: 'static',
      attribute: 'Hazard',
      weight: 2.5,
      matches: [
        { value: 'Flood', rank: 9 },
        { value: 'Éboulis', rank: 4.5 },
      ],
    });
  });

  test.each([
    ['Static', 'Ontology', 'p.xml:3: <Type>: "Ontology" is not allowed; expected Static'],
    ['>9<', '>10.5<', 'p.xml:6: <Rank>: "10.5" is not allowed; expected a number from 0 to 10'],
    ['2.5', 'heavy', 'p.xml:5: <Weight>: "heavy" is not allowed'],
    ['<Rank>9</Rank>', '', 'p.xml:6: <Match>: has no <Rank>'],
    ['Hazard', ' ', 'p.xml:4: <Attribute>: is empty'],
    ['<Weight>', '<Weight>1</Weight><Weight>', '<Weight>: may appear only once'],
    [/Match>/g, 'match>', 'p.xml:6: <match>: is not allowed in <RankerPolicy>; expected <Type>'],
    [/RankerPolicy/g, 'Policy', 'is the wrong root element; expected <RankerPolicy>'],
    ['</Weight>', '', 'p.xml:8: is not well-formed XML: Missing end tag for element Weight'],
  ])('with %s as %j is refused', (from, to, message) => {
    expect(() => parsePolicy(POLICY_XML.replace(from, to), { file: 'p.xml' })).toThrow(message);
  });

  test('in an encoding that is unknown, or not the declared one, is refused', () => {
    expect(() => parsePolicy(Buffer.from(declaring('klingon')))).toThrow(
      'unknown encoding "klingon"',
    );
    expect(() => parsePolicy(Buffer.from(declaring('UTF-8'), 'latin1'))).toThrow(
      'marked as "UTF-8"',
    );
  });
});

describe('limits', () => {
  const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth);

  test.each(['"text"', 'SYSTEM "other.xml"'])('an entity defined as %s is not expanded', (body) => {
    const xml = `<!DOCTYPE Metadata [<!ENTITY e ${body}>]>${fieldsXml('FieldValue', ['a', '&e;'])}`;
    expect(() => parseMetadata(xml)).toThrow('entities are off');
  });

  test('nesting ends at 32 levels', () => {
    expect(() => parsePolicy(nested(32))).toThrow('wrong root');
    expect(() => parsePolicy(nested(33))).toThrow('the limit is 32 levels');
    expect(() => parsePolicy(nested(100_000))).toThrow('the limit is 32 levels');
  });

  test('size ends at 1 MiB', () => {
    expect(() => parsePolicy(POLICY_XML + ' '.repeat(2 ** 20))).toThrow('the limit is 1 MiB');
  });
});

test('extra attributes: any case of type, TEXT for an odd one, and no name twice', () => {
  const rows = [
    ['Depth', 'double'],
    ['Photo', 'BLOB'],
    ['depth', 'TEXT'],
    ['IMPORTANCE', 'TEXT'],
  ];
  expect(parseExtraAttributes(fieldsXml('FieldType', ...rows))).toEqual({
    Depth: 'DOUBLE',
    Photo: 'TEXT',
  });
  expect(() => parseExtraAttributes('<Metadata/>')).toThrow('has no <Field>');
  expect(() => parseExtraAttributes(fieldsXml('FieldValue', ['a', 'b']))).toThrow('no <FieldType>');
});

test('extra values gather under their name', () => {
  const xml = fieldsXml('FieldValue', ['Kind', 'map', '007'], ['Kind', 'map', 'a &amp; b']);
  expect(parseExtraValues(xml)).toEqual({ Kind: ['map', '007', 'a & b'] });
  expect(() => parseExtraValues(fieldsXml('FieldValue', ['Kind']))).toThrow('no <FieldValue>');
});

test('an instance is XML or JSON, with one value a name', () => {
  const xml = fieldsXml('FieldValue', ['latitude', '47.10'], ['__proto__', 'x']);
  expect(Object.entries(parseMetadata(xml))).toEqual([
    ['latitude', '47.10'],
    ['__proto__', 'x'],
  ]);
  expect(parseMetadata(utf16le('\ufeff{"latitude": 47.1}'))).toEqual({ latitude: 47.1 });
  expect(() => parseMetadata(fieldsXml('FieldValue', ['a', '1', '2']))).toThrow('only once');
  expect(() => parseMetadata(fieldsXml('FieldValue', ['a', '1'], ['a', '2']))).toThrow(
    'second time',
  );
  expect(() => parseMetadata('[]')).toThrow('one JSON object');
  expect(() => parseMetadata('{\n"a": 1,\n}', { file: 'm' })).toThrow(
    'm:3: is neither XML nor JSON',
  );
});
