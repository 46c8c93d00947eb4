/** Reports something that is probably a mistake, though no error. Node prints it once, and emits it as `warning`. */
export function warn(code: string, message: string): void {
  if (globalThis.process?.emitWarning === undefined) console.warn(`GenmaiWarning: ${message}`);
  else process.emitWarning(message, { type: 'GenmaiWarning', code });
}
