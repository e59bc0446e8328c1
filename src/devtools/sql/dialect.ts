import { SQLDialect, SQLite } from '@codemirror/lang-sql'

const KEYWORDS = `
  abort action add after all alter always analyze and as asc attach autoincrement before begin between by cascade
  case cast check collate column commit conflict constraint create cross current current_date current_time
  current_timestamp database default deferrable deferred delete desc detach distinct do drop each else end escape
  except exclude exclusive exists explain fail filter first following for foreign from full generated glob group
  groups having if ignore immediate in index indexed initially inner insert instead intersect into is isnull join
  key last left like limit match materialized natural no not nothing notnull nulls of offset on or order others
  outer over partition plan pragma preceding primary query raise range recursive references regexp reindex release
  rename replace restrict returning right rollback row rows savepoint select set table temp temporary then ties to
  transaction trigger unbounded union unique update using vacuum values view virtual when where window with without`

const FUNCTIONS = `
  abs avg coalesce count date datetime format group_concat hex ifnull iif instr json json_each json_extract
  json_group_array json_object julianday lag lead length lower max min nullif random rank round row_number strftime
  substr sum time total trim typeof unixepoch upper`

const oneLine = (words: string) => words.trim().replace(/\s+/g, ' ')

/** CodeMirror's own SQLite dialect also offers standard SQL's words and the shell's commands, which would not run. */
export const dialect = SQLDialect.define({
  ...SQLite.spec,
  keywords: oneLine(KEYWORDS),
  builtin: oneLine(FUNCTIONS),
  types: 'any blob int integer numeric real text',
})
