import { autocompletion, type CompletionSource, closeBrackets, completeFromList } from '@codemirror/autocomplete'
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands'
import { sql } from '@codemirror/lang-sql'
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language'
import { Compartment } from '@codemirror/state'
import { EditorView, keymap } from '@codemirror/view'
import { tags } from '@lezer/highlight'
import type { TableInfo } from 'offshoot'
import { useEffect, useEffectEvent, useRef } from 'react'
import { dialect } from './dialect.ts'

const language = new Compartment()

const colours = HighlightStyle.define([
  { tag: [tags.keyword, tags.typeName, tags.null, tags.bool], class: 'token-keyword' },
  { tag: [tags.string, tags.number], class: 'token-literal' },
  { tag: tags.comment, class: 'token-comment' },
])

function languageFor(tables: readonly TableInfo[] = []) {
  const schema = Object.fromEntries(tables.map(({ name, columns }) => [name, columns.map((column) => column.name)]))
  // The dialect offers columns only after "table.", and most people write them bare.
  const bare = [...new Set(Object.values(schema).flat())].filter(
    (name) => /^[a-z_]\w*$/i.test(name) && !Object.hasOwn(schema, name),
  )
  const columns = completeFromList(bare.map((label) => ({ label, type: 'property', boost: 1 })))
  const autocomplete: CompletionSource = (context) => (context.matchBefore(/\.\w*/) ? null : columns(context))
  return [sql({ dialect, schema, upperCaseKeywords: true }), dialect.language.data.of({ autocomplete })]
}

/** Left to itself, Chrome replaces highlighted text by way of an inline style, which a strict policy reports. */
const replaceSelection = EditorView.domEventHandlers({
  beforeinput(event, view) {
    // The editor may not have heard of the selection yet. Only Chrome has this call on a shadow root.
    const selected = (view.root as Partial<Document>).getSelection?.()
    const range = selected?.type === 'Range' ? selected.getRangeAt(0) : undefined
    if (event.inputType !== 'insertText' || !event.data || !range) return false
    const from = view.posAtDOM(range.startContainer, range.startOffset)
    const changes = { from, to: view.posAtDOM(range.endContainer, range.endOffset), insert: event.data }
    const selection = { anchor: from + view.state.toText(event.data).length }
    view.dispatch({ changes, selection, userEvent: 'input.type', scrollIntoView: true })
    return true
  },
})

interface Props {
  value: string
  tables?: readonly TableInfo[]
  onChange(value: string): void
  /** Gets the text as it is now, which `value` may not be yet. */
  onRun(text: string): void
}

/** Tab is left to the browser, so the keyboard is never trapped here. */
export function SqlEditor({ value, tables, onChange, onRun }: Props) {
  const parent = useRef<HTMLDivElement>(null)
  const editor = useRef<EditorView>(null)
  // Texts that were typed and have not come back as `value` yet. Taking one for a new value would drop later keys.
  const echoes = useRef<string[]>([])
  const changed = useEffectEvent((text: string) => {
    echoes.current.push(text)
    onChange(text)
  })
  const run = useEffectEvent(({ state }: EditorView) => {
    onRun(state.doc.toString())
    return true
  })

  useEffect(() => {
    const view = new EditorView({
      parent: parent.current ?? undefined,
      extensions: [
        keymap.of([{ key: 'Mod-Enter', run: (target) => run(target) }, ...defaultKeymap, ...historyKeymap]),
        history(),
        closeBrackets(),
        replaceSelection,
        autocompletion({ icons: false }),
        language.of([]),
        syntaxHighlighting(colours),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': 'SQL', tabindex: '0' }),
        EditorView.updateListener.of(({ docChanged, state }) => docChanged && changed(state.doc.toString())),
      ],
    })
    editor.current = view
    echoes.current = []
    return () => view.destroy()
  }, [])

  useEffect(() => {
    const view = editor.current
    const isEcho = echoes.current.splice(0, echoes.current.lastIndexOf(value) + 1).length > 0
    if (!view || isEcho || view.state.doc.toString() === value) return
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: value } })
    echoes.current = []
  }, [value])

  useEffect(() => editor.current?.dispatch({ effects: language.reconfigure(languageFor(tables)) }), [tables])

  return <div ref={parent} className="editor" />
}
