// Loads each entry point that is named, by `import` or by `require`, and prints what they export.

const [way, ...entries] = process.argv.slice(2);
const load = way === 'require' ? require : (entry) => import(entry);
// Node adds this mark when it requires a module that has a default export.
const namesOf = (module) => Object.keys(module).filter((name) => name !== '__esModule');

Promise.all(entries.map((entry) => load(entry))).then((modules) => {
  console.log(JSON.stringify(modules.map((module) => namesOf(module).sort())));
});
