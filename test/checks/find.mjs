// Finds the deciding checks in the source: every refusal and call of a `check…` function, and what the lists name.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';

const FOLDERS = ['src/pipeline', 'src/peer'];
const LISTS = 'test/checks';
const ENTRY = /^(?<scope>[#\w]+): (?<code>.+?)(?: @(?<nth>\d))? (?:-> (?<off>.+)|is spare: (?<reason>.+))$/;

/** Code without what a formatter may change. */
const bare = (code) => code.replace(/\s+/g, '').replace(/,(?=[)\]}])/g, '');

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name))
    .sort();

/** Whether another expression could stand in a node's place. */
function isValue(node) {
  const { parent } = node;
  if (!ts.isExpression(node) || parent.name === node || parent.propertyName === node) return false;
  const isAssigned = ts.isBinaryExpression(parent) && ts.isAssignmentOperator(parent.operatorToken.kind);
  return (
    !(isAssigned && parent.left === node) && !(ts.isCallExpression(parent) && parent.expression === node)
  );
}

/** A file's expressions. The `scope` of each is the method or top-level declaration around it. */
function expressionsOf(file) {
  const source = ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest, true);
  const found = [];
  const visit = (node, scope) => {
    if (ts.isTypeNode(node) && !ts.isExpression(node)) return;
    if (scope && isValue(node)) {
      const line = source.getLineAndCharacterOfPosition(node.getStart()).line + 1;
      found.push({
        file,
        line,
        scope,
        node,
        start: node.getStart(),
        end: node.end,
        code: bare(node.getText()),
      });
    }
    const names =
      ts.isClassElement(node) || (!scope && ts.isDeclaration(node) && !ts.isClassDeclaration(node));
    const inner = ts.isConstructorDeclaration(node) ? 'constructor' : names ? node.name?.getText() : scope;
    ts.forEachChild(node, (child) => visit(child, inner));
  };
  ts.forEachChild(source, (node) => void (ts.isImportDeclaration(node) || visit(node)));
  return found;
}

function isRefusalOrCheck({ node }) {
  if (!ts.isCallExpression(node)) return false;
  const name = node.expression.getText();
  const { parent } = ts.isAwaitExpression(node.parent) ? node.parent : node;
  return name === 'refuse' || (/(^|[.#])check[A-Z]\w*$/.test(name) && ts.isExpressionStatement(parent));
}

function entriesOf(list) {
  let file;
  return readFileSync(list, 'utf8')
    .split('\n')
    .flatMap((text, index) => {
      if (/^\[.+\]$/.test(text)) file = text.slice(1, -1);
      if (/^(\[|\/\/|$)/.test(text)) return [];
      return { where: `${list}:${index + 1}`, text, file, ...ENTRY.exec(text)?.groups };
    });
}

/** An entry still matches after its function has moved to another file, or its code to another function. */
function matchesOf({ file, scope, code, nth }, expressions) {
  if (!code) return [];
  const parts = bare(code).split('…');
  const pattern = new RegExp(`^${parts.map((part) => part.replace(/[^\w]/g, '\\$&')).join('.*')}$`);
  const same = expressions.filter((each) => pattern.test(each.code));
  const encloses = (a, b) => a !== b && a.file === b.file && a.start <= b.start && a.end >= b.end;
  const innermost = same.filter((each) => !same.some((other) => encloses(each, other)));
  const inFile = innermost.filter((each) => basename(each.file) === file);
  const exact = inFile.filter((each) => each.scope === scope);
  if (exact.length > 0) return nth ? exact.slice(nth - 1, nth) : exact;
  // A bare name means something else in another function.
  if (/^!?\w+$/.test(code)) return [];
  const moved = [innermost.filter((each) => each.scope === scope), inFile, innermost];
  return moved.find((candidates) => candidates.length === 1) ?? [];
}

/** `checks` each have `off`, the code that switches them off, or a `reason` why no test can miss them. `lost` match nothing. */
export function findChecks() {
  const expressions = FOLDERS.flatMap((folder) => filesIn(folder, '.ts')).flatMap(expressionsOf);
  const listed = [];
  const lost = [];
  for (const entry of filesIn(LISTS, '.txt').flatMap(entriesOf)) {
    const matches = matchesOf(entry, expressions);
    if (matches.length === 0) lost.push(entry);
    for (const match of matches) listed.push({ ...match, off: entry.off, reason: entry.reason });
  }
  const unlisted = expressions
    .filter((each) => isRefusalOrCheck(each) && !listed.some(({ node }) => node === each.node))
    .map((each) => ({ ...each, off: 'undefined' }));
  const checks = [...listed, ...unlisted].sort((a, b) => a.file.localeCompare(b.file) || a.start - b.start);
  return { checks, lost };
}
