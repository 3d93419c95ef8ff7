/** Calls back when a browser's page is hidden or left, which may be its last moment. Returns a function that stops listening. */
export function whenPageHides(callback: () => void): () => void {
  const page = globalThis as Partial<typeof globalThis>;
  const { document } = page;
  if (!document?.addEventListener) return () => {};
  const onChange = (): void => {
    if (document.visibilityState === 'hidden') callback();
  };
  document.addEventListener('visibilitychange', onChange);
  page.addEventListener?.('pagehide', callback);
  return () => {
    document.removeEventListener('visibilitychange', onChange);
    page.removeEventListener?.('pagehide', callback);
  };
}
