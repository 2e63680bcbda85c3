import mockets = require('mockets');
import dspro = require('mockets/dspro');
import net = require('mockets/net');
import sim = require('mockets/sim');
import transport = require('mockets/transport');
import vault = require('mockets/vault');

const message: Promise<Buffer | null> = new mockets.Mocket().receive();
console.log(message, dspro.DSPro, net.Socket, sim.Relay, transport.Connector, vault.Vault);

// @ts-expect-error: there is no such wire
new mockets.Mocket({ wire: 'copper' });
