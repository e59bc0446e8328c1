import { useId } from 'react'

interface Props<V> {
  label: string
  value: V
  options: readonly { value: V; label?: string }[]
  onChange(value: NoInfer<V>): void
}

export function Select<V extends string>({ label, value, options, onChange }: Props<V>) {
  const id = useId()
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.target.value as V)}>
        {options.map((option) => (
          <option key={option.value} value={option.value}>
            {option.label ?? option.value}
          </option>
        ))}
      </select>
    </div>
  )
}
