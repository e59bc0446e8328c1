export { createGitServer, type GitServerOptions } from './git-server.ts'
export type { Handler } from './handler.ts'
export { type Listening, type ListenOptions, listen, toNodeListener } from './node-listener.ts'
export { createProxy, type ProxyOptions } from './proxy.ts'
