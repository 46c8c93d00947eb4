import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GenmaiError, open } from 'genmai';
import { expect, onTestFinished, vi } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/cli.js');

/** A folder that is removed when the test ends. */
export function folder() {
  const path = mkdtempSync(join(tmpdir(), 'genmai-test-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

export const TARGETS = {
  memory: () => ':memory:',
  level: () => join(folder(), 'db'),
  lmdb: () => `lmdb:${join(folder(), 'db.lmdb')}`,
};

/** A database that is closed when the test ends. */
export async function database(target = ':memory:', options = {}) {
  const db = await open(target, options);
  onTestFinished(() => db.close());
  return db;
}

/** Checks that a call fails with this code, and returns the error. */
export async function failure(call, code, message) {
  const error = await (async () => (typeof call === 'function' ? call() : call))().then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error, `expected ${code}`).toBeInstanceOf(GenmaiError);
  expect(error.code, error.message).toBe(code);
  if (message !== undefined) expect(error.message).toMatch(message);
  return error;
}

export async function value(handle, text, ...parameters) {
  return (
    await handle
      .query(text, ...parameters)
      .scan()
      .first()
  )[0];
}

export async function column(handle, text, ...parameters) {
  return (await handle.query(text, ...parameters).scan()).map(([first]) => first);
}

/** Runs a program to its end. */
export function execute(file, args, { input = '', ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(file, args, { cwd: ROOT, maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

export function script(source, args = [], options = {}) {
  return execute(process.execPath, ['--input-type=module', '-e', source, '--', ...args], options);
}

/** The size of a seeded test: `usual` by default, or the value of the environment variable `name` for a long run. */
export function rounds(name, usual) {
  return Number(process.env[name] ?? usual);
}

export const SEED = Number(process.env.SEED ?? 20261221);

/** Returns the messages of the warnings that Genmai emits while `work` runs. */
export async function warningsOf(work) {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  try {
    await work();
    return emit.mock.calls.map(([message]) => message);
  } finally {
    emit.mockRestore();
  }
}
