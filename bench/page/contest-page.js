import { contest } from './contest.js'

const search = new URLSearchParams(location.search)

window.contest = contest(search.get('store'), Number(search.get('rows')))
if (search.has('filled')) window.firstResult = window.contest.then((measures) => measures.firstResult())
