import { branch } from './branch.ts'
import { conflict } from './conflict.ts'
import { merge } from './merge.ts'
import { sync } from './sync.ts'
import { table } from './table.ts'
import { timeTravel } from './time-travel.ts'

export const LESSONS = [table, branch, merge, conflict, timeTravel, sync] as const
