/** Takes a part that many texts share out of one, and puts it back. */

/** A text without the first occurrence of `part`, and where that was: -1 if nowhere. */
export function cut(text: string, part: string | undefined): [rest: string, at: number] {
  const at = part ? text.indexOf(part) : -1;
  return [part && at >= 0 ? text.slice(0, at) + text.slice(at + part.length) : text, at];
}

/** Undoes `cut`. */
export function paste(rest: string, part: string | undefined, at: number): string {
  return part && at >= 0 ? rest.slice(0, at) + part + rest.slice(at) : rest;
}
