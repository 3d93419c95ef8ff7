import { ts } from 'ts-morph';
import type { Project } from '../code/project.js';

function errorsIn(program: ts.Program, name: string): { code: number; message: string }[] {
  const file = program.getSourceFile(name);
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ code, messageText }) => ({
      code,
      message: ts.flattenDiagnosticMessageText(messageText, ' '),
    }),
  );
}

/** For each changed file that has one, the first error that it did not have before. Other packages' types take no part. */
export function newErrors(project: Project, changed: ReadonlyMap<string, string>): Map<string, string> {
  const found = new Map<string, string>();
  if (!changed.size) return found;
  const after = project.programOf(project.program.getRootFileNames(), changed);
  for (const name of changed.keys()) {
    const old = errorsIn(project.program, name);
    for (const { code, message } of errorsIn(after, name)) {
      // An old error's words may change with the types, unless they name what is missing.
      const at = old.findIndex(
        (one) => one.code === code && (one.message === message || !message.startsWith('Cannot find')),
      );
      if (at >= 0) old.splice(at, 1);
      else if (!found.has(name)) found.set(name, message);
    }
  }
  return found;
}
