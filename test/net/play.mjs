// Plays a file of scenarios over one implementation of node:net, and prints what each one saw.
// A scenario is over when nothing keeps the process alive, so one that would hang a program fails.

import { once } from 'node:events';

const [implementation, file] = process.argv.slice(2);
const { default: net } = await import(implementation);
const { default: scenarios } = await import(`./scenarios/${file}.mjs`);
const HOST = '127.0.0.1';
const PATIENCE = 20_000;

const results = {};
let seen;

/** Only the order within one subject is compared. Between two sockets, it is a race. */
function note(subject, ...values) {
  seen[subject] ??= [];
  seen[subject].push(values.map(plain).join(' '));
}

function plain(value) {
  if (!(value instanceof Error)) return typeof value === 'string' ? value : JSON.stringify(value);
  const { name, code, errno, syscall, address, message } = value;
  return JSON.stringify({ name, code, errno, syscall, address, message }).replace(
    /:\d{4,5}/g,
    ':P',
  );
}

/** Notes a socket's events. It does not read. */
function watch(subject, socket) {
  for (const event of ['connect', 'ready', 'end', 'finish', 'timeout', 'error', 'close']) {
    socket.on(event, (...details) => note(subject, event, ...details));
  }
  return socket;
}

/** The same, and what it reads. */
function read(subject, socket) {
  const all = seen;
  return watch(subject, socket).on('data', (chunk) => {
    all[`${subject} read`] = `${all[`${subject} read`] ?? ''}${chunk}`;
  });
}

/** Serves one connection, and calls `client` with the options that reach it. */
function pair(onSocket, client, options = {}) {
  const server = net.createServer(options, (socket) => {
    server.close();
    onSocket(socket, server);
  });
  server.on('close', () => note('server', 'close'));
  server.listen(0, HOST, () => client({ port: server.address().port, host: HOST }, server));
}

/** Calls back with the options that reach a port where nothing listens. */
function closedPort(callback) {
  const server = net.createServer().listen(0, HOST, () => {
    const { port } = server.address();
    server.close(() => callback({ port, host: HOST }));
  });
}

function throws(action) {
  try {
    action();
    note('thrown', 'nothing');
  } catch (error) {
    note('thrown', error);
  }
}

const report = () => process.stdout.write(JSON.stringify(results), () => process.exit());
process.on('uncaughtException', (error) => note('uncaught', error));
for (const [name, scenario] of Object.entries(scenarios)) {
  seen = {};
  results[name] = seen;
  const timer = setTimeout(() => report(note('process', 'hangs')), PATIENCE).unref();
  setImmediate(scenario, { net, HOST, note, watch, read, pair, closedPort, throws });
  await once(process, 'beforeExit');
  clearTimeout(timer);
}
report();
