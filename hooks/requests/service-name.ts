/** Without an import, since `requests()` also runs where there is no file system. */
export function builtin<Name extends 'fs' | 'os' | 'path'>(
  name: Name,
): ReturnType<typeof process.getBuiltinModule<Name>> {
  return process.getBuiltinModule(name);
}

/** That of the nearest `package.json` above the main script, or else above the working directory. */
function packageName(): string | undefined {
  const [fs, path] = [builtin('fs'), builtin('path')];
  const script = process.argv[1];
  // A runner such as `next` or `vitest` is no service's name.
  const isOwn = script && fs.existsSync(script) && !script.includes('node_modules');
  for (let folder = isOwn ? path.dirname(script) : process.cwd(); ; folder = path.dirname(folder)) {
    const file = path.join(folder, 'package.json');
    const { name } = (fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : {}) as {
      name?: unknown;
    };
    if (typeof name === 'string' && name) return name;
    if (folder === path.dirname(folder)) return undefined;
  }
}

/** As OpenTelemetry names a service that has no name. */
export const UNKNOWN_SERVICE = 'unknown_service';

export function defaultServiceName(): string {
  try {
    return process.env.OTEL_SERVICE_NAME?.trim() || packageName() || UNKNOWN_SERVICE;
  } catch {
    return UNKNOWN_SERVICE;
  }
}
