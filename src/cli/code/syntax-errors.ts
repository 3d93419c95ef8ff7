// The compiler gives a tree for any text. Where the text is broken, that tree is a guess.
import { ts } from 'ts-morph';
import { lineAt } from './syntax.js';

export interface Fault {
  readonly line: number;
  readonly note: string;
}

/** The compiler misses one within a comment or a template. */
const CONFLICT = /^(<{7}|>{7})( |\r?$)/m;

/** Errors from 1000 to 1999 are of syntax, but for these, which depend on types or on the project's options. */
const NOT_OF_SYNTAX = new Set([
  1055, 1058, 1059, 1060, 1062, 1064, 1065, 1166, 1169, 1170, 1192, 1202, 1203, 1206, 1238, 1239, 1240, 1241,
  1259, 1268, 1270, 1271, 1320, 1321, 1322, 1329, 1337, 1339, 1340, 1345, 1355, 1360, 1361, 1362, 1375, 1431,
]);
/** A bad target of an assignment, a misplaced rest or private name, and `??` mixed with `||`. */
const ALSO_OF_SYNTAX = new Set([2357, 2364, 2462, 2487, 2779, 5076, 18016]);
const REDECLARED = [2300, 2451];

function faultOf(file: ts.SourceFile, error: ts.Diagnostic | undefined): Fault | undefined {
  return (
    error && {
      line: lineAt(file, error.start ?? 0),
      note: `this file has a syntax error: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`,
    }
  );
}

/** The first conflict marker, or else the first error of the parser. */
export function parseErrorIn(file: ts.SourceFile, program: ts.Program): Fault | undefined {
  const conflict = CONFLICT.exec(file.text);
  return conflict
    ? { line: lineAt(file, conflict.index), note: 'this file has a conflict marker' }
    : faultOf(file, program.getSyntacticDiagnostics(file)[0]);
}

/** A syntax error that the parser lets pass, such as an `export` within a function. It takes a check of the whole file. */
export function grammarErrorIn(file: ts.SourceFile, program: ts.Program): Fault | undefined {
  const isOfSyntax = ({ code }: ts.Diagnostic): boolean =>
    code < 2000
      ? !NOT_OF_SYNTAX.has(code)
      : // Scripts that never run together share their names here.
        ALSO_OF_SYNTAX.has(code) || (REDECLARED.includes(code) && ts.isExternalModule(file));
  return faultOf(file, program.getSemanticDiagnostics(file).find(isOfSyntax));
}
