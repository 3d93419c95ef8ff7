import ts from 'typescript';

export const COMPILER = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  types: ['node'],
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
};

const parsed = new Map();

/** A program that shares its declaration files with earlier ones, since parsing those is most of the work. */
export function programOf(files, options) {
  const host = ts.createCompilerHost(options);
  // As tsc does.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  const { getSourceFile } = host;
  host.getSourceFile = (name, format, ...rest) => {
    if (!/\/node_modules\/.*\.d\.[cm]?ts$/.test(name)) return getSourceFile(name, format, ...rest);
    const key = [name, format.languageVersion, format.impliedNodeFormat].join();
    if (!parsed.has(key)) parsed.set(key, getSourceFile(name, format, ...rest));
    return parsed.get(key);
  };
  return ts.createProgram(files, options, host);
}

/**
 * Each name that `[label, file]` pairs export, as a type and as a value, and each member of either
 * that is not hidden. The map's values say what a function or method returns.
 */
export function declarationsOf(files, hidden = ts.ModifierFlags.Private) {
  const program = programOf(
    files.map(([, file]) => file),
    COMPILER,
  );
  const checker = program.getTypeChecker();
  const returnOf = (type) => {
    const result = type.getNonNullableType().getCallSignatures().at(-1)?.getReturnType();
    if (!result) return '';

    const text = checker.typeToString(result);
    return /^(void|boolean|string|number|undefined)$/.test(text)
      ? text
      : result.getProperty('then')
        ? 'promise'
        : 'other';
  };
  const membersOf = (type) =>
    checker
      .getPropertiesOfType(type)
      .filter(
        ({ name, valueDeclaration: declared }) =>
          !/^(#|__)/.test(name) && !(declared && ts.getCombinedModifierFlags(declared) & hidden),
      )
      .map((member) => [`.${member.name}`, checker.getTypeOfSymbol(member)]);

  const found = new Map();
  for (const [label, file] of files) {
    for (const exported of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file)),
    )) {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      for (const [kind, flags, typeOf] of [
        ['type', ts.SymbolFlags.Type, checker.getDeclaredTypeOfSymbol],
        ['value', ts.SymbolFlags.Value, checker.getTypeOfSymbol],
      ]) {
        if (!(symbol.flags & flags)) continue;
        for (const [member, type] of [['', typeOf(symbol)], ...membersOf(typeOf(symbol))])
          found.set(`${label} ${kind} ${exported.name}${member}`, returnOf(type));
      }
    }
  }
  return found;
}

/** The compiler's errors in these files, each with its place. */
export function strictErrors(files, options) {
  const program = programOf(files, options);
  return files
    .map((name) => program.getSourceFile(name))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, code, messageText }) => ({
      file: file.fileName,
      line: file.getLineAndCharacterOfPosition(start).line + 1,
      code,
      message: ts.flattenDiagnosticMessageText(messageText, ' '),
    }));
}
