/** etcd members on loopback, started by the tests themselves. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

export async function startCluster(size, flags = [], scheme = 'http') {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-etcd-'));
  const ports = await freePorts(3 * size);
  const members = Array.from({ length: size }, (_, i) => ({
    name: `m${i}`,
    host: `127.0.0.1:${ports[3 * i]}`,
    peer: `http://127.0.0.1:${ports[3 * i + 1]}`,
    metrics: `http://127.0.0.1:${ports[3 * i + 2]}`,
  }));

  function start(member) {
    const { name, host, peer, metrics } = member;
    const settings = {
      name,
      'data-dir': join(folder, name),
      'listen-client-urls': `${scheme}://${host}`,
      'advertise-client-urls': `${scheme}://${host}`,
      'listen-metrics-urls': metrics,
      'listen-peer-urls': peer,
      'initial-advertise-peer-urls': peer,
      'initial-cluster': members.map((each) => `${each.name}=${each.peer}`).join(),
    };
    member.child = spawn(
      'etcd',
      [...Object.entries(settings).map(([flag, setting]) => `--${flag}=${setting}`), ...flags],
      { stdio: 'ignore' },
    );
    member.closed = once(member.child, 'close');
  }

  async function kill(member) {
    member.child.kill('SIGKILL');
    await member.closed;
  }

  async function leader() {
    for (let tries = 0; tries < 300; tries++) {
      const states = await Promise.all(
        members.map(({ metrics }) =>
          fetch(`${metrics}/metrics`).then(
            (reply) => reply.text(),
            () => '',
          ),
        ),
      );
      const at = states.findIndex((text) => text.includes('etcd_server_is_leader 1'));
      if (at >= 0 && states.every((text) => text.includes('etcd_server_has_leader 1'))) return members[at];
      await sleep(100);
    }
    throw new Error('the etcd cluster has no leader');
  }

  members.forEach(start);
  await Promise.race([
    leader(),
    ...members.map(({ closed }) => closed.then(() => Promise.reject(new Error('etcd ended as it started')))),
  ]);
  const stop = () => Promise.all(members.map(kill)).then(() => rmSync(folder, { recursive: true }));
  return { hosts: members.map(({ host }) => host), start, kill, leader, stop };
}
