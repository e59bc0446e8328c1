const round = (value) =>
  (value >= 100 ? Math.round(value) : Number(value.toPrecision(value < 10 ? 2 : 3))).toLocaleString('en')

export const show = (value, unit = 'ms') => (value === undefined ? '' : `${round(value)} ${unit}`)

export function printTable(header, rows) {
  console.log(['', ...[header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`)].join('\n'))
}

/** Collects each figure beside its target. */
export class Report {
  readonly #rows = []

  /** `ours` may be at most `most` times `theirs`, if there is a target. */
  ratio(work, ours, [against, theirs], most = undefined, unit = 'ms') {
    this.#add(work, show(ours, unit), `${against}: ${show(theirs, unit)}`, ours / theirs, most, '×')
  }

  amount(work, ours, most, unit) {
    this.#add(work, show(ours, unit), '', ours, most, unit)
  }

  print() {
    printTable(['Work', 'Offshoot', 'Against', 'Ratio', 'At most', 'Met'], this.#rows)
  }

  #add(work, ours, against, figure, most, unit) {
    const row = [
      work,
      ours,
      against,
      unit === '×' ? show(figure, unit) : '',
      ...(most === undefined ? ['', ''] : [`${most.toLocaleString('en')} ${unit}`, figure <= most ? 'yes' : 'no']),
    ]
    this.#rows.push(row)
    console.error(row.filter(Boolean).join('  ·  '))
  }
}
