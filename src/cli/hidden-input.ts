/** Reads a line from the terminal without echoing it. */

import { openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { GenmaiError } from '../runtime/errors.js';

const [CTRL_C, CTRL_D, CTRL_U] = ['\x03', '\x04', '\x15'];
const BACKSPACES = ['\b', '\x7f'];

/** If standard input is a pipe of SQL or rows, it must not be consumed, so `/dev/tty` is opened instead. */
function openTerminal(): ReadStream | undefined {
  // If the prompt cannot be seen, waiting for an answer would look like a hang.
  if (!process.stderr.isTTY) return undefined;
  if (process.stdin.isTTY) return process.stdin;
  try {
    return new ReadStream(openSync('/dev/tty', 'r'));
  } catch {
    return undefined;
  }
}

/** Returns `undefined` at once if there is no terminal. */
export async function askHidden(question: string): Promise<string | undefined> {
  const terminal = openTerminal();
  if (terminal === undefined) return undefined;
  // Turn echo off before showing the prompt, so that even an instant answer is hidden.
  terminal.setRawMode(true);
  process.stderr.write(question);
  try {
    return await readLine(terminal);
  } finally {
    terminal.setRawMode(false);
    process.stderr.write('\n');
    if (terminal !== process.stdin) terminal.destroy();
  }
}

function readLine(terminal: ReadStream): Promise<string> {
  return new Promise((resolve, reject) => {
    const decoder = new TextDecoder();
    const typed: string[] = [];
    const stop = (): void => void terminal.off('data', onData).off('end', cancel).off('error', cancel).pause();
    const cancel = (): void => {
      stop();
      reject(new GenmaiError('ABORTED', 'no passphrase was entered'));
    };
    function onData(bytes: Buffer): void {
      const lineEnd = bytes.findIndex((byte) => byte === 0x0d || byte === 0x0a);
      for (const character of decoder.decode(lineEnd < 0 ? bytes : bytes.subarray(0, lineEnd), { stream: true })) {
        if (character === CTRL_C || character === CTRL_D) return void cancel();
        if (character === CTRL_U) typed.length = 0;
        else if (BACKSPACES.includes(character)) typed.pop();
        else typed.push(character);
      }
      if (lineEnd < 0) return;
      stop();
      // Put back anything pasted after the line, for the next prompt or the shell to read.
      const next = lineEnd + (bytes[lineEnd] === 0x0d && bytes[lineEnd + 1] === 0x0a ? 2 : 1);
      if (next < bytes.length) terminal.unshift(bytes.subarray(next));
      resolve(typed.join(''));
    }
    terminal.on('data', onData).on('end', cancel).on('error', cancel).resume();
  });
}
