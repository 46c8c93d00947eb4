/** Rejects a whole request. It is sent with its HTTP status, as the JSON `{ message, code }`. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}
