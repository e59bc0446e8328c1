import type { Database } from 'offshoot'
import { useCallback, useState } from 'react'
import { CommitGraph } from '../../../src/devtools/history/commit-graph.tsx'
import { readGraph } from '../../../src/devtools/history/read-graph.ts'
import { TimeSlider } from '../../../src/devtools/history/time-slider.tsx'
import { ifMissing } from '../../../src/devtools/state/errors.ts'
import { useRead } from '../../../src/devtools/state/use-read.ts'
import { ErrorNotice } from '../../../src/devtools/ui/notice.tsx'
import { Scroller } from '../../../src/devtools/ui/scroller.tsx'
import { PlantsCard } from './plants-card.tsx'

async function readPlants(db: Database) {
  const exists = (await db.schema.tables()).some(({ name }) => name === 'plants')
  return exists ? db.query('SELECT * FROM plants ORDER BY 1') : undefined
}

/** The branch is shown only while it holds something that main does not. */
async function readAll(db: Database, at: string | undefined) {
  const graph = await readGraph(db, 50)
  const branched = graph.labels.some(({ name }) => name === 'ideas')
  const apart = branched && (await db.log({ from: 'ideas', since: 'main', limit: 1 })).length > 0
  return {
    graph,
    main: await readPlants(at ? db.at(at) : db),
    before: at ? ((await readPlants(db.at(`${at}~1`)).catch(ifMissing)) ?? []) : undefined,
    ideas: apart ? await readPlants(db.branch('ideas')) : undefined,
  }
}

export function DatabaseView({ db, timeSlider }: { db: Database; timeSlider?: boolean }) {
  const [at, setAt] = useState<string>()
  const { value, error } = useRead(useCallback(() => readAll(db, at), [db, at]))
  return (
    <div className="stack">
      <ErrorNotice error={error} />
      <PlantsCard branch="main" rows={value?.main} before={value?.before}>
        {timeSlider && <TimeSlider db={db} at={at} onChange={setAt} />}
      </PlantsCard>
      {value?.ideas && <PlantsCard branch="ideas" rows={value.ideas} />}
      <div className="card">
        <header className="card-head">
          <h2>Git history</h2>
        </header>
        <Scroller label="Commits" className="short">
          {value && <CommitGraph graph={value.graph} />}
        </Scroller>
      </div>
    </div>
  )
}
