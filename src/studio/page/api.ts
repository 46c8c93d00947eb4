/** Calls the studio's server. The token arrives in the URL fragment, and is stored for this tab only. */
import type { Calls, DownloadRequest, Failure, PageRequest, RowPage } from '../protocol.js';

class ServerError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function failureOf(error: unknown): Failure {
  return error instanceof ServerError ? error.failure : { code: 'ERROR', message: String(error) };
}

/** Takes the token out of the address bar, where a screenshot or a shared screen would show it. */
export function adoptToken(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token === null) return;
  sessionStorage.setItem('token', token);
  history.replaceState(null, '', '/');
}

function offline(): never {
  throw new ServerError({
    code: 'OFFLINE',
    message: 'the studio is not responding; is "genmai studio" still running?',
  });
}

async function post(name: string, request: object, signal: AbortSignal | null): Promise<Response> {
  const response = await fetch(`/api/${name}`, {
    method: 'POST',
    headers: { authorization: `Bearer ${sessionStorage.getItem('token')}`, 'content-type': 'application/json' },
    body: JSON.stringify(request),
    signal,
  }).catch(offline);
  if (!response.ok) throw new ServerError(await response.json());
  return response;
}

export async function call<Name extends keyof Calls>(
  name: Name,
  request: Parameters<Calls[Name]>[0],
  signal: AbortSignal | null = null,
): Promise<ReturnType<Calls[Name]>> {
  return (await post(name, request, signal)).json();
}

/** Yields a page of rows, and yields it again whenever it changes. */
export async function* watchRows(request: PageRequest, signal: AbortSignal): AsyncGenerator<RowPage> {
  const { body } = await post('rows', request, signal);
  const reader = (body ?? offline()).pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (;;) {
    const { done, value } = await reader.read().catch(offline);
    if (done) return;
    const lines = value.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    for (const line of lines) {
      const message: RowPage | Failure = JSON.parse(line);
      if ('code' in message) throw new ServerError(message);
      signal.throwIfAborted();
      yield message;
    }
  }
}

export async function download(request: DownloadRequest, name: string): Promise<void> {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await (await post('download', request, null)).blob());
  link.download = `${name}.${request.format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Runs one request at a time. Starting a new request aborts the previous one, which stops its query on the server. */
export class Latest {
  private controller = new AbortController();

  async start(work: (signal: AbortSignal) => Promise<void>, onError: (error: unknown) => void): Promise<void> {
    this.stop();
    this.controller = new AbortController();
    const { signal } = this.controller;
    try {
      await work(signal);
    } catch (error) {
      if (!signal.aborted) onError(error);
    }
  }

  stop(): void {
    this.controller.abort();
  }
}
