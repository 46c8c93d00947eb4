/**
 * The lock that lets only one instance open a folder for writing.
 *
 * LevelDB's own lock is a POSIX record lock. A process loses such a lock as soon as it closes any descriptor of the
 * file, for example when a worker thread fails to open the same database, or when the process copies the folder.
 *
 * This lock belongs to a single handle instead. It is acquired before the folder is inspected, and held until the
 * folder is sealed. The operating system releases it if the process dies. It is named after the folder's device and
 * inode, so every path to the folder leads to the same lock.
 *
 * LevelDB's lock is still taken too. It keeps out older releases, and containers that have a separate network
 * namespace.
 */
import { closeSync, constants, openSync, statSync } from 'node:fs';
import type { Server } from 'node:net';
import { GenmaiError, raise } from '../../runtime/errors.js';
import type { Awaitable } from '../../runtime/task.js';

export interface FolderLock {
  release(): Promise<void>;
}

/** On BSD and macOS, this flag takes an `flock` as the file is opened. */
const O_EXLOCK = 0x20;
/**
 * An abstract socket name of each of these lengths is bound. Node 20 pads every name to 108 bytes, so only that length
 * conflicts across all Node versions. Bun accepts at most 107.
 */
const SOCKET_NAME_BYTES = [108, 107];

const heldByThisThread = new Set<string>();

export async function lockFolder(folder: string, shownAs: string): Promise<FolderLock> {
  const { dev, ino } = statSync(folder, { bigint: true });
  const name = `genmai-folder-${dev}-${ino}`;
  if (heldByThisThread.has(name)) throw lockedError(shownAs, 'this process');
  heldByThisThread.add(name);
  try {
    const unlock = await (/darwin|bsd/.test(process.platform) ? lockDescriptor(folder) : lockName(folder, name));
    return {
      async release() {
        await unlock();
        heldByThisThread.delete(name);
      },
    };
  } catch (error) {
    heldByThisThread.delete(name);
    throw isTaken(error) ? lockedError(shownAs) : error;
  }
}

export function lockedError(folder: string, holder = 'another process or thread'): GenmaiError {
  return new GenmaiError(
    'LOCKED',
    `the database "${folder}" is already open in ${holder}. To read it at the same time, use the option readOnly; to share it between processes, such as the workers of a framework's build, use an "lmdb:" database. Under hot reload, open it once and keep it: const db = await (globalThis.db ??= open(path))`,
  );
}

function isTaken(error: unknown): boolean {
  return ['EADDRINUSE', 'EAGAIN'].includes((error as NodeJS.ErrnoException).code ?? '');
}

function lockDescriptor(folder: string): () => Awaitable<void> {
  try {
    const descriptor = openSync(folder, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
    return () => closeSync(descriptor);
  } catch (error) {
    if (isTaken(error)) throw error;
    // The file system does not support these locks, so rely on LevelDB's lock alone.
    return () => {};
  }
}

/**
 * Locks by binding a name that is exclusive and leaves no file behind: an abstract socket, or a named pipe on Windows.
 */
async function lockName(folder: string, name: string): Promise<() => Awaitable<void>> {
  const isWindows = process.platform === 'win32';
  const paths = isWindows ? [`\\\\.\\pipe\\${name}`] : SOCKET_NAME_BYTES.map((bytes) => `\0${name}`.padEnd(bytes, '.'));
  // Keep the folder open. Otherwise, if it were deleted, a new folder could reuse its inode and so appear locked.
  const descriptor = isWindows ? undefined : openSync(folder, 'r');
  const servers: Server[] = [];
  const unlock = async (): Promise<void> => {
    for (const server of servers.toReversed()) await new Promise((resolve) => server.close(resolve));
    if (descriptor !== undefined) closeSync(descriptor);
  };
  for (const path of paths) {
    const server = process.getBuiltinModule('node:net').createServer((socket) => socket.destroy());
    try {
      // Without `exclusive`, the workers of a cluster would share one handle.
      await new Promise<void>((resolve, reject) =>
        server.on('error', reject).listen({ path, exclusive: true }, resolve),
      );
      servers.push(server.unref());
    } catch (error) {
      // A sandbox may forbid sockets. In that case, rely on LevelDB's lock alone.
      if (isTaken(error)) await unlock().then(() => raise(error));
    }
  }
  return unlock;
}
