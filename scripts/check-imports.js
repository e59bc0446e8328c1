import { readdirSync, readFileSync } from 'node:fs'
import { join, sep } from 'node:path'
import { importProblems } from './imports.js'
import { root } from './root.js'

const src = join(root, 'src')
const files = readdirSync(src, { recursive: true }).filter((file) => /(?<!\.d)\.tsx?$/.test(file))
const sources = files.map((file) => [file.replaceAll(sep, '/'), readFileSync(join(src, file), 'utf8')])
const problems = importProblems(Object.fromEntries(sources))

for (const problem of problems) console.error(problem)
if (problems.length > 0) process.exit(1)
console.log(`Imports run one way in ${files.length} files.`)
