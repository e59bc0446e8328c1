import { OffshootError } from '../../api/error.ts'

/** The work needs history that a `depth` left out. The engine fetches it and makes the call again. */
export class ShallowError extends OffshootError {
  constructor() {
    super('NOT_FOUND', 'This needs older history than was fetched. Call db.fetch() without a depth.')
  }
}
