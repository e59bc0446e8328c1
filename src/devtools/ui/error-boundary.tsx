import { Component, type ReactNode } from 'react'
import { toError } from '../state/use-action.ts'
import { ErrorNotice } from './notice.tsx'

export class ErrorBoundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {}

  static getDerivedStateFromError(error: unknown) {
    return { error: toError(error) }
  }

  override render() {
    if (!this.state.error) return this.props.children
    return (
      <div className="card padded stack narrow">
        <h2 className="title">This could not be shown</h2>
        <ErrorNotice error={this.state.error} />
        <button type="button" className="button primary" onClick={() => location.reload()}>
          Try again
        </button>
      </div>
    )
  }
}
