/*
 * How a server tells devices that refs moved. Its git answers carry `EVENTS_HEADER`, so no other host is ever asked.
 * A GET of the repository's URL and `EVENTS_PATH` then gives server-sent events, each with one line of `RefEvent`.
 */

export const EVENTS_HEADER = 'offshoot-events'
export const EVENTS_PATH = '/offshoot/events'
export const EVENTS_TYPE = 'text/event-stream'

/** A stream is never silent for longer, which keeps proxies from closing it. */
export const HEARTBEAT_MS = 15_000

/** Where branches and tags now are, by full name; null if deleted. The first event has all, and a heartbeat none. */
export type RefEvent = Record<string, string | null>
