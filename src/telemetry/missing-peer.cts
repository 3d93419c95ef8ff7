/** Turns a failed `require` of an optional peer into an error with the install command. */
export function missingPeer(error: unknown, entryPoint: string, packages: string): Error {
  const { code, message } = error as Error & { code?: string };
  if (code !== 'MODULE_NOT_FOUND') return error as Error;
  const name = /'([^']+)'/.exec(message)?.[1] ?? 'a package';
  return new Error(`${entryPoint} needs ${name}, which is not installed. Run: npm install ${packages}`, {
    cause: error,
  });
}
