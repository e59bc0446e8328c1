import type { Lesson } from '../lesson.ts'
import { branch } from './branch.ts'
import { conflict } from './conflict.ts'
import { counter } from './counter.ts'
import { handEdit } from './hand-edit.ts'
import { merge } from './merge.ts'
import { sync } from './sync.ts'
import { table } from './table.ts'
import { timeTravel } from './time-travel.ts'

export const LESSONS: readonly [Lesson, ...Lesson[]] = [
  table,
  branch,
  merge,
  conflict,
  timeTravel,
  counter,
  handEdit,
  sync,
]
