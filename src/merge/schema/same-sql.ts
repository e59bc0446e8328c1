import { normalize } from '../../tables/sql/tokens.ts'

/** Undefined stands for what a version does not have. */
export const sameSql = (a: string | undefined, b: string | undefined) =>
  a === b || (!!a && !!b && normalize(a) === normalize(b))
