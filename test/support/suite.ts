/** All the ways to run a case in `npm run test:long`, and only the first `quick` in `npm test`. */
export const waysToRun = (ways, quick) => (import.meta.env.MODE === 'long' ? ways : ways.slice(0, quick))
