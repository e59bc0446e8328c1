import fc from 'fast-check'

const WORDS = [
  'Mara',
  'Lyon',
  'call back',
  'Zoë Müller',
  'café',
  'Doe, Jane',
  'this; that',
  'say "hi"',
  'two\nlines',
  'a\n\nb',
  'x|y',
]
const NAMES = ['name', 'city', 'Net weight', 'größe', 'note', 'price, net', 'count']

/** The encodings besides Unicode, with words that are typed in them. */
const LEGACY = {
  'windows-1252': [],
  'windows-1251': ['Москва', 'Да', 'Уфа'],
  shift_jis: ['山田', '東京', 'すし'],
  gbk: ['中', '北京'],
}

const some = (arbitrary) => fc.option(arbitrary, { freq: 8 })
const rarely = fc.nat(3).map((n) => n === 0)
const magnitude = fc.oneof(fc.integer({ min: -99, max: 999 }), fc.integer({ min: -3_000_000, max: 3_000_000 }))

const columnOf = (rows, words) => {
  const values = (arbitrary) => fc.array(some(arbitrary), { minLength: rows, maxLength: rows })
  const day = fc.integer({ min: 10, max: 28 })
  return fc.oneof(
    fc.record({ type: fc.constant('text'), values: values(fc.constantFrom(...words)) }),
    fc.record({ type: fc.constant('text'), values: values(day.map((n) => `${n}/10/2024`)) }),
    fc.record({ type: fc.constant('integer'), digits: fc.constant(0), values: values(magnitude) }),
    fc.integer({ min: 1, max: 3 }).chain((digits) =>
      fc.record({
        type: fc.constant('real'),
        digits: fc.constant(digits),
        values: values(magnitude.map((n) => n / 10 ** digits)),
      }),
    ),
  )
}

/** A table, and the habits of the program and the person who save it. */
export const tables = fc
  .tuple(fc.integer({ min: 1, max: 6 }), fc.constantFrom('utf-8', 'utf-8', 'utf-16le', ...Object.keys(LEGACY)))
  .chain(([rows, encoding]) => {
    const isEastern = LEGACY[encoding]?.length > 0
    const fits = (text) => !isEastern || /^[\0-~]*$/.test(text)
    return fc.record({
      encoding: fc.constant(encoding),
      columns: fc.array(columnOf(rows, [...WORDS.filter(fits), ...(LEGACY[encoding] ?? [])]), {
        minLength: 1,
        maxLength: 5,
      }),
      names: fc.shuffledSubarray(NAMES.filter(fits), { minLength: 5 }),
      years: rarely,
      delimiter: fc.constantFrom(',', ';', '\t', '|'),
      decimal: fc.constantFrom('.', ','),
      grouping: fc.constantFrom('', '', 'mark', ' ', "'"),
      plus: rarely,
      title: fc.constantFrom(
        [],
        [],
        [['Report']],
        [['Sales of 2024']],
        [['Sales'], ['by the shop']],
        [['Stock list'], ['Printed:', 'today']],
      ),
      gap: fc.boolean(),
      padded: fc.boolean(),
      ragged: rarely,
      quoteAll: rarely,
      blanks: fc.array(fc.nat(rows), { maxLength: 2 }),
      lineEnd: fc.constantFrom('\n', '\r\n'),
      mark: fc.boolean(),
    })
  })

function digitsOf(value, digits, { decimal, grouping, plus, delimiter }) {
  // No program sets off thousands with points where commas part the cells.
  const group = grouping !== 'mark' ? grouping : decimal === '.' ? ',' : delimiter === ',' ? '' : '.'
  const [whole, fraction] = Math.abs(value).toFixed(digits).split('.')
  // A plus and seven digits are a phone number.
  const sign = value < 0 ? '-' : plus && value > 0 && (digits > 0 || value < 1e6) ? '+' : ''
  return sign + whole.replace(/\B(?=(\d{3})+$)/g, group) + (fraction ? decimal + fraction : '')
}

const codes = new Map()

function encode(text, encoding, mark) {
  if (!LEGACY[encoding]) return Buffer.from((mark || encoding !== 'utf-8' ? '\ufeff' : '') + text, encoding)
  if (!codes.has(encoding)) {
    const decoder = new TextDecoder(encoding)
    const sequences = Array.from({ length: 0x8100 }, (_, i) => (i < 256 ? [i] : [127 + (i >> 8), i & 255]))
    const wanted = sequences.slice(0, encoding.startsWith('windows') ? 256 : undefined).reverse()
    codes.set(encoding, new Map(wanted.map((bytes) => [decoder.decode(Uint8Array.from(bytes)), bytes])))
  }
  return Buffer.from([...text].flatMap((letter) => codes.get(encoding).get(letter)))
}

/**
 * With no delimiter to see, some files are the very file of another table: `Report⏎name⏎Mara` has two rows, `a, b` is two
 * names, and `1.234` is how an export writes a decimal.
 */
function oneColumn(table) {
  const hasValues = table.columns[0].values.some((value) => /\d/.test(value))
  const grouping = table.grouping === 'mark' && table.decimal === ',' ? '' : table.grouping
  return { ...table, grouping, gap: table.gap || !hasValues, names: table.names.filter((name) => !name.includes(',')) }
}

/** The file, the table that it stands for, and the answer to each question that an import may ask. */
export function written(habits) {
  const table = habits.columns.length > 1 ? habits : oneColumn(habits)
  const { columns, delimiter, padded, encoding } = table
  const names = columns.map((_, i) => (table.years && i > 0 ? String(2020 + i) : table.names[i]))
  const rows = columns[0].values
    .map((_, i) => columns.map(({ values }) => values[i]))
    .filter((row) => row.some((value) => value !== null))
  const quoted = (text) =>
    (table.quoteAll && text) || /["\n]/.test(text) || text.includes(delimiter)
      ? `"${text.replaceAll('"', '""')}"`
      : text
  const lineOf = (cells, pad) =>
    [...cells, ...Array(pad ? Math.max(names.length - cells.length, 0) : 0).fill('')].map(quoted).join(delimiter)
  const above = [...table.title, ...(table.gap && table.title.length > 0 ? [[]] : [])].map((cells) =>
    lineOf(cells, padded),
  )
  const body = rows.flatMap((row, at) => {
    const cells = row.map((value, i) =>
      typeof value === 'number' ? digitsOf(value, columns[i].digits, table) : (value ?? ''),
    )
    const kept = table.ragged ? cells.slice(0, cells.findLastIndex(Boolean) + 1) : cells
    return [...(table.blanks.includes(at) ? [lineOf([], padded)] : []), lineOf(kept, false)]
  })
  const text = `${[...above, lineOf(names, false), ...body].join('\n')}\n`
  const headerLine = above.length + 1
  const types = Object.fromEntries(names.map((name, i) => [name, columns[i].type]))
  const answers = {
    encoding,
    delimiter,
    decimal: table.decimal,
    headerLine,
    types,
    pad: true,
    firstLine: headerLine + 1,
    lastLine: text.split('\n').length,
  }
  return { text, bytes: encode(text.replaceAll('\n', table.lineEnd), encoding, table.mark), names, rows, answers }
}
