const TOKENS = /(?<comment>\/\/.*)|(?<literal>'[^']*'|`[^`]*`)|(?<keyword>\b(?:await|const|from|if|import)\b)|\w+|\W/g

export function CodeSample({ code }: { code: string }) {
  return (
    <pre className="code">
      {Array.from(code.matchAll(TOKENS), ({ 0: text, index, groups = {} }) => {
        const kind = Object.keys(groups).find((name) => groups[name])
        return kind ? (
          <span key={index} className={`token-${kind}`}>
            {text}
          </span>
        ) : (
          text
        )
      })}
    </pre>
  )
}
