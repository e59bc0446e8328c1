#!/usr/bin/env node
import { reportFailure } from './output/failure.ts'
import { watchOutput } from './output/terminal.ts'
import { createProgram } from './program.ts'

watchOutput()
await createProgram().parseAsync().catch(reportFailure)
