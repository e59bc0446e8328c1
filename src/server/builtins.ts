/** Node's modules, looked up when used, so that this entry point also loads and bundles where there is no Node. */
export const node = {
  get childProcess() {
    return process.getBuiltinModule('node:child_process')
  },
  get crypto() {
    return process.getBuiltinModule('node:crypto')
  },
  get fs() {
    return process.getBuiltinModule('node:fs/promises')
  },
  get fsSync() {
    return process.getBuiltinModule('node:fs')
  },
  get http() {
    return process.getBuiltinModule('node:http')
  },
  get path() {
    return process.getBuiltinModule('node:path')
  },
  get stream() {
    return process.getBuiltinModule('node:stream/promises')
  },
  get url() {
    return process.getBuiltinModule('node:url')
  },
}
