// The rules of delivery, as checks on a world. Each sees the nodes only as an application does.

import assert from 'node:assert/strict';

const EXPECTED_WARNINGS =
  /^the clock of|has given way to an earlier|expired|^no node in reach has sent/;
/** Between two requests for data that nobody has, and before a replaced version is removed. */
const LONGEST_PAUSE = 61_000;
/** Longer than the last move of a peer may wait to be saved. */
const SAVING_TIME = 1000;

const publications = ({ words }) => words.filter(({ cancels }) => !cancels);
const isBrief = ({ expiry }) => expiry > 0 && expiry < 60_000;
const isLast = (world, word) =>
  !world.words.some(
    (other) =>
      other.follows.has(word) ||
      (other !== word && word.objectId && other.objectId === word.objectId),
  );
/** To another node's version that it had not seen, of which its publisher was warned. */
const hasGivenWay = ({ id, station }) =>
  station.warnings.some((each) => each.startsWith(`${id} has given way`));
const toldOf = ({ life }, { name }) =>
  life.told.filter(({ metadata }) => metadata.dataName === name);

/** 1. What is addressed to a node reaches it, as long as its publisher has not lost it. */
export function checkAddressed(world) {
  for (const word of publications(world)) {
    const { name, id, targetId, targetTeam, station: publisher } = word;
    if (word.life.isOver || isBrief(word) || !isLast(world, word)) continue;
    for (const station of world.stations) {
      const isMember =
        targetTeam !== undefined && station.node.context.parts.info.team === targetTeam;
      if (station === publisher || (station.id !== targetId && !isMember)) continue;
      if (station.toldBefore.has(id) && toldOf(station, word).length === 0) continue;
      assert.equal(toldOf(station, word).length, 1, `${station.id} is told once of ${name}`);
      assert.ok(station.hasWhole(id), `${station.id} has the data of ${name}`);
      if (isMember || station.everWhole.has(name)) continue;
      const { state } = publisher.node.explain(id, station.id);
      assert.equal(state, 'delivered', `${publisher.id} knows that ${station.id} has ${name}`);
    }
  }
}

/** 2 and 4. No application is left with a version that a later word, which still exists, has superseded. */
export function checkSuperseded(world) {
  for (const station of world.stations) {
    const { told, withdrawn } = station.life;
    const lastTold = new Map(told.map((event) => [event.objectId ?? event.id, event]));
    for (const event of lastTold.values()) {
      const word = world.wordOf(event);
      if (!word || isBrief(word) || withdrawn.has(event.id)) continue;
      const isCancelledHere = world.words.some(
        ({ cancels, life }) => cancels === word && life === station.life,
      );
      const later = world.words.find(
        (each) => each.follows.has(word) && !each.life.isOver && !hasGivenWay(each),
      );
      assert.ok(
        !later || isCancelledHere,
        `${station.id} is left with ${word.name}, and not ${later?.name}`,
      );
    }
    for (const id of withdrawn) {
      const word = world.wordOf(told.find((event) => event.id === id));
      const isCancelled = world.words.some(
        ({ cancels }) =>
          cancels && (cancels === word || (word.objectId && cancels.objectId === word.objectId)),
      );
      assert.ok(isCancelled, `${station.id} is told that ${word.name} is withdrawn`);
    }
  }
}

/** 3. An alert overtakes a picture that is under way. */
export async function checkOvertaking(world) {
  const from = world.pick(world.stations);
  const to = world.pick(world.neighboursOf(from));
  world.meet(from, to, { bytesPerSecond: 10_000, delay: 20 });
  await world.clock.run(20_000);
  const publish = (importance, data) =>
    from.node.addMessage({
      group: 'h',
      metadata: { importance, targetId: to.id },
      data,
      expiry: 20_000,
      objectId: `${importance}`,
    });
  const picture = await publish(2, Buffer.alloc(24_000));
  await world.clock.run(500);
  const alert = await publish(4, 'now');
  await world.clock.run(500);
  assert.deepEqual(
    [to.hasWhole(alert), to.hasWhole(picture)],
    [true, false],
    'the alert overtakes',
  );
  await world.clock.run(5000);
  assert.ok(to.hasWhole(picture), 'the picture follows');
}

/** 4. No id is used twice or announced twice, and a lifetime is the same by every clock. */
export function checkIdsAndLifetimes(world) {
  const ids = publications(world).map(({ id }) => id);
  assert.equal(new Set(ids).size, ids.length, 'no id is used twice');
  for (const { id, node, life } of world.stations) {
    assert.equal(
      new Set(life.told.map((event) => event.id)).size,
      life.told.length,
      `${id} hears of each id once`,
    );
    for (const word of publications(world)) {
      const isHere = node.getMetadata(word.id) !== undefined;
      if (isBrief(word)) assert.ok(!isHere, `${word.name} has expired at ${id}`);
      else if (!word.objectId && life.told.some((event) => event.id === word.id))
        assert.ok(isHere, `${id} has kept ${word.name}`);
    }
  }
}

/** 5. Data follows its metadata, intact, if its publisher or any neighbour has it. */
export function checkData(world) {
  for (const station of world.stations) {
    const { told, withdrawn } = station.life;
    for (const event of told) {
      const { id, objectId, dataId } = event;
      const word = world.wordOf(event);
      const isLive = objectId
        ? station.node.getDSProIds(objectId).includes(id)
        : station.node.getMetadata(id);
      if (!word || !dataId || !isLive || withdrawn.has(id)) continue;
      const holders = [word.station, ...world.neighboursOf(station)];
      if (!holders.some((holder) => holder.hasWhole(id))) continue;
      const [chunk] = station.node.getChunks(id).chunks;
      assert.ok(chunk?.data.equals(word.data), `${station.id} has the data of ${word.name}`);
    }
  }
}

/** 6. What one node calls delivered to another, that one has, or had before it lost its store. */
export function checkDeliveredIsTrue(world, from, to) {
  if (!from.node.getNodeContext(to.id)) return;
  for (const word of publications(world)) {
    if (to.hasWhole(word.id)) to.everWhole.add(word.name);
    const isKept =
      !isBrief(word) &&
      (!word.objectId || to.node.getMetadata(word.id) || toldOf(to, word).length === 0);
    if (to.everWhole.has(word.name) || !isKept || !from.node.getMetadata(word.id)) continue;
    // A version that was replaced before it came is soon removed, and nobody was told of it.
    if (
      word.objectId &&
      !to.node.getMetadata(word.id) &&
      to.node.getDSProIds(word.objectId).length > 0
    )
      continue;
    const { state } = from.node.explain(word.id, to.id);
    assert.notEqual(state, 'delivered', `${from.id} says that ${to.id} has ${word.name}`);
  }
}

export function checkWarnings({ stations }) {
  assert.deepEqual(
    stations.flatMap(({ warnings }) => warnings.filter((each) => !EXPECTED_WARNINGS.test(each))),
    [],
  );
}

export function memoryOf({ node, host }) {
  return { ...node.getStatus(), time: host.clock.now() };
}

/** 7. A node wakes up with its own context, and the last that it heard of the others. */
export function checkWaking({ id, node }, before, isCrash) {
  const after = node.getStatus();
  assert.deepEqual(after.context, before.context, `${id} wakes with its context`);
  for (const { nodeId, context, heardAt } of before.peers) {
    if (isCrash && heardAt > before.time - SAVING_TIME) continue;
    const peer = after.peers.find((each) => each.nodeId === nodeId);
    assert.deepEqual(peer?.context, context, `${id} wakes with the context of ${nodeId}`);
    if (!isCrash) assert.equal(peer.heardAt, heardAt, `${id} knows when it heard of ${nodeId}`);
  }
}

/** The nodes fall silent with nothing waiting, and then neither time nor another contact makes anything grow. */
export async function checkAtRest(world) {
  const sizes = () => world.stations.map((station) => station.sizes());
  const traffic = () =>
    JSON.stringify([...world.links.values()].map(({ ends }) => ends[0].figures()));
  const { stations } = world.pick([...world.links.values()]);
  const meetAgain = async () => {
    world.meet(...stations, { delay: 5 });
    await world.clock.run(10_000);
    for (let pauses = 0, last = ''; last !== traffic(); pauses++) {
      assert.ok(pauses < 8, 'the nodes fall silent');
      last = traffic();
      await world.clock.run(LONGEST_PAUSE);
    }
    return sizes();
  };
  const before = await meetAgain();
  assert.deepEqual(
    before.filter(({ waiting }) => waiting > 0),
    [],
    'nothing waits',
  );
  assert.deepEqual(await meetAgain(), before, 'nothing grows');
}
