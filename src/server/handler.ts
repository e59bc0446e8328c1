export type Handler = (request: Request) => Promise<Response>

/** A refusal in plain text, which git and Offshoot both show to the user. */
export function refuse(status: number, message: string, headers: Record<string, string> = {}): Response {
  return new Response(`${message}\n`, { status, headers: { ...headers, 'content-type': 'text/plain; charset=utf-8' } })
}

/** Ends a request with this answer, from however deep in its handling. */
export class Refusal extends Error {
  readonly response: Response

  constructor(...answer: Parameters<typeof refuse>) {
    super(answer[1])
    this.response = refuse(...answer)
  }
}
