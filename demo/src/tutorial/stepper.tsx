import { LESSONS } from './lessons/index.ts'

export function Stepper({ current, passed }: { current: number; passed: number }) {
  return (
    <nav aria-label="Steps">
      <ol className="stepper">
        {LESSONS.map(({ id, label }, index) => (
          <li key={id} data-passed={index < passed}>
            <a
              href={`#/tutorial/${id}`}
              aria-label={index < passed ? `${label}, done` : label}
              aria-current={index === current ? 'step' : undefined}
            >
              <b>{index < passed ? '✓' : index + 1}</b>
              <span>{label}</span>
            </a>
          </li>
        ))}
      </ol>
    </nav>
  )
}
