import { parentPort, workerData } from 'node:worker_threads'
import { mutate, seeded } from './mutate.ts'
import { TARGETS } from './targets.ts'

const MOST_KEPT = 500

const { name, seed, progress, current } = workerData
const { seeds, words, refusal, run } = TARGETS[name]
const below = seeded(seed)
const corpus = [...seeds]
const outcomes = new Set()

for (;;) {
  const input = mutate(below(2) ? seeds : corpus, words, below)
  // The main thread can still read these when this one hangs or runs out of memory.
  current.set(input)
  progress[1] = input.length
  progress[0]++
  const outcome = await (async () => run(input))().then(String, (error) => {
    const kind = `${error.name}: ${error.message.replace(/\d+|".*"|'.*'/gs, '').slice(0, 60)}`
    if (error instanceof refusal) return kind
    const place = error.stack.match(/\w+\.ts:\d+/)?.[0]
    if (!outcomes.has(place)) parentPort.postMessage({ input, problem: `${kind} (${place})` })
    return place
  })
  // An input that ends in a new way is a good start for more.
  if (outcomes.has(outcome) || (corpus.length >= MOST_KEPT && !outcome.includes('.ts:'))) continue
  outcomes.add(outcome)
  if (input.length < 4096) corpus.push(input)
}
