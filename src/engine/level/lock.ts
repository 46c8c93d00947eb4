/**
 * The lock that makes a folder belong to one opening.
 *
 * LevelDB's own is a POSIX record lock, which a process loses as soon as it closes any descriptor of the file: by a
 * refused opening in a worker thread, say, or by copying its own folder. This one belongs to a single handle, is taken
 * before the folder is inspected, and is kept until it is sealed. The system releases it when the process dies. It is
 * found by the folder's identity, so every spelling of the path leads to the same lock.
 *
 * LevelDB's lock is still taken, and keeps out older releases and containers with a network namespace of their own.
 */
import { closeSync, constants, openSync, statSync } from 'node:fs';
import type { Server } from 'node:net';
import { GenmaiError, raise } from '../../runtime/errors.js';
import type { Awaitable } from '../../runtime/task.js';

export interface FolderLock {
  release(): Promise<void>;
}

/** The flag of BSD and macOS for an `flock` that is taken as the file opens. */
const O_EXLOCK = 0x20;
/**
 * The lengths of the abstract names that are bound. Node 20 pads any name to the first, so that one is common to all its
 * versions. Bun takes none longer than the second.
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
    `the database "${folder}" is already open in ${holder}. To read beside it, use the option readOnly; to share it between processes, such as the workers of a framework's build, use an "lmdb:" database. Under hot reload, open it once and keep it: const db = await (globalThis.db ??= open(path))`,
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
    // The file system has no such locks, so LevelDB's has to do.
    return () => {};
  }
}

/** Binds names that only one handle can have and that no file stands for: abstract sockets, or a named pipe. */
async function lockName(folder: string, name: string): Promise<() => Awaitable<void>> {
  const isWindows = process.platform === 'win32';
  const paths = isWindows ? [`\\\\.\\pipe\\${name}`] : SOCKET_NAME_BYTES.map((bytes) => `\0${name}`.padEnd(bytes, '.'));
  // While this is open, a folder that is deleted cannot pass its inode, and so its lock, to a new one.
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
      // A sandbox may forbid sockets, and then LevelDB's lock has to do.
      if (isTaken(error)) await unlock().then(() => raise(error));
    }
  }
  return unlock;
}
