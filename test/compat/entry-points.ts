import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import manifest from '../../package.json';
import { temporaryFiles } from '../config/files.js';

/** One module with each entry point as a namespace, so that a type they share is reported once. */
function writeIndex(file) {
  const lines = Object.entries(manifest.exports).flatMap(([path, { types }]) => {
    if (!types) return [];
    const name = path.replace('.', manifest.name).replace('/', '_');
    const from = resolve(types)
      .replaceAll('\\', '/')
      .replace(/\.d\.ts$/, '.js');
    return `import * as ${name} from '${from}'; export { ${name} };`;
  });
  writeFileSync(file, lines.join('\n'));
}

/** Every declaration that a program can reach from an entry point, without its comments. */
export function reportEntryPoints() {
  const at = temporaryFiles({});
  const index = at('index.d.mts');
  writeIndex(index);
  const compilerOptions = { target: 'esnext', module: 'nodenext', types: ['node'] };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: index,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { ...compilerOptions, skipLibCheck: true },
          files: [index],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: at('.'),
        reportTempFolder: at('.'),
        includeForgottenExports: true,
      },
    },
  });
  const errors = [];
  const messageCallback = (message) => {
    message.handled = true;
    if (message.category === 'Compiler') errors.push(message.formatMessageWithLocation());
  };
  Extractor.invoke(config, { localBuild: true, messageCallback });
  if (errors.length > 0) throw new Error(errors.join('\n'));

  const [, declarations] = readFileSync(at('report.api.md'), 'utf8').split(/^```.*$/m);
  return declarations.replace(/^ *\/\/(?!.*@deprecated).*\n/gm, '').trim();
}
