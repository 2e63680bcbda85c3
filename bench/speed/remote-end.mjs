// The far side of remote.mjs: answers calls to the module that it is given.

process.on('disconnect', () => process.exit());
process.on('uncaughtException', (error) => process.send({ error: error.message }));

const module = await import(process.argv[2]);
process.on('message', async ({ id, name, args }) => {
  process.send({ id, value: await module[name](...args) });
});
process.send({ ready: true });
