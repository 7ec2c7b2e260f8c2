/** Hands the user a file. */
export function download(name: string, parts: readonly (Uint8Array | string)[]): void {
  const href = URL.createObjectURL(new Blob(parts as BlobPart[], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A file of the site. */
export async function fetchFile(path: string): Promise<Response> {
  const response = await fetch(path, { cache: "no-cache" }).catch(() => undefined);
  if (response?.ok) return response;
  throw new Error(`${path} did not load (${response ? `HTTP ${response.status}` : "the server does not answer"})`);
}
