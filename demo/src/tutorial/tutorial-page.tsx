import { use, useCallback, useState } from 'react'
import { useSignal } from '../../../src/devtools/state/signal.ts'
import { useRead } from '../../../src/devtools/state/use-read.ts'
import { DialogButton } from '../../../src/devtools/ui/dialog-button.tsx'
import { Loading } from '../../../src/devtools/ui/loading.tsx'
import { ErrorNotice } from '../../../src/devtools/ui/notice.tsx'
import { useRoute } from '../state/route.ts'
import { DatabaseView } from './database-view.tsx'
import type { Stores } from './lesson.ts'
import { LessonCard } from './lesson-card.tsx'
import { LESSONS } from './lessons/index.ts'
import { Stepper } from './stepper.tsx'
import { assess, startOver, tutorialStores } from './tutorial-store.ts'

function Course({ stores, passed, missing }: { stores: Stores; passed: number; missing?: string }) {
  const [, id] = useRoute()
  const [resumeAt] = useState(Math.min(passed, LESSONS.length - 1))
  const asked = LESSONS.findIndex((lesson) => lesson.id === id)
  const index = asked < 0 ? resumeAt : asked
  const lesson = LESSONS[index] ?? LESSONS[0]
  return (
    <>
      <Stepper current={index} passed={passed} />
      <div className="tutorial">
        <LessonCard key={index} stores={stores} lesson={lesson} index={index} passed={passed} missing={missing} />
        <DatabaseView key={lesson.id} db={stores.db} timeSlider={lesson.timeSlider && index <= passed} />
      </div>
    </>
  )
}

export default function TutorialPage() {
  const stores = use(useSignal(tutorialStores))
  const { value, error, loading } = useRead(useCallback(() => assess(stores), [stores]))
  return (
    <div className="stack">
      <header className="row spread">
        <h1>Offshoot in eight steps</h1>
        <DialogButton label="Start over" kind="quiet" confirm="Erase and start over" onSubmit={() => startOver(stores)}>
          <p>This erases the tutorial's database and your progress. The two devices and the workbench keep theirs.</p>
        </DialogButton>
      </header>
      <ErrorNotice error={error} />
      {loading ? <Loading>Finding your place</Loading> : value && <Course stores={stores} {...value} />}
    </div>
  )
}
