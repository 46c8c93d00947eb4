/** Reports a probable mistake that is not an error. Node prints the warning, and emits the process event `warning`. */
export function warn(code: string, message: string): void {
  if (globalThis.process?.emitWarning === undefined) console.warn(`GenmaiWarning: ${message}`);
  else process.emitWarning(message, { type: 'GenmaiWarning', code });
}
