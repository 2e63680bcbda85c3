// Loads each entry point that is named, by `import` or by `require`, and prints what they export.

const [way, ...entries] = process.argv.slice(2);
const load = way === 'require' ? require : (entry) => import(entry);

Promise.all(entries.map((entry) => load(entry))).then((modules) => {
  console.log(JSON.stringify(modules.map((module) => Object.keys(module).sort())));
});
