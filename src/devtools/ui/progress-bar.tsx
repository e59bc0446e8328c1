interface Props {
  label: string
  progress?: { loaded: number; total?: number }
}

export function ProgressBar({ label, progress }: Props) {
  const { loaded = 0, total } = progress ?? {}
  const amounts = [loaded, total].flatMap((amount) => (amount ? [amount.toLocaleString('en')] : [])).join(' of ')
  return (
    <label className="progress">
      <span>
        {label}… {loaded > 0 && amounts}
      </span>
      <progress value={total ? loaded : undefined} max={total} />
    </label>
  )
}
