import type { Core } from './core.js';

/** Tells the application who comes, goes and moves. */
export function announcePeers(core: Core): void {
  const { neighbours, peers } = core;
  neighbours.on('up', ({ id: nodeId, connection: { adaptor, link } }) => {
    core.emit('newPeer', { nodeId, adaptor, address: link.address });
  });
  neighbours.on('down', ({ id: nodeId }, reason) => core.emit('deadPeer', { nodeId, reason }));
  peers.on('change', ({ id: nodeId, context }, parts) => {
    const { path, progress, info } = context.parts;
    if (path && parts.includes('path')) {
      core.emit('pathRegistered', { nodeId, path, team: info.team, mission: info.mission });
    }
    if (progress.position && parts.includes('progress')) {
      core.emit('positionUpdated', { nodeId, ...progress.position });
    }
  });
}
