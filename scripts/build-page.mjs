// Puts what tsc does not make beside the dashboard's compiled scripts.

import { cpSync, readdirSync } from 'node:fs';

const [SOURCE, TARGET] = ['ts/dashboard/page', 'dist/dashboard/page'];

process.chdir(`${import.meta.dirname}/..`);
for (const name of readdirSync(SOURCE)) {
  if (/\.(css|html|svg)$/.test(name)) cpSync(`${SOURCE}/${name}`, `${TARGET}/${name}`);
}
cpSync('node_modules/leaflet/dist/leaflet-src.esm.js', `${TARGET}/leaflet.js`);
cpSync('node_modules/leaflet/dist/leaflet.css', `${TARGET}/leaflet.css`);
cpSync('node_modules/leaflet/LICENSE', `${TARGET}/leaflet.LICENSE`);
