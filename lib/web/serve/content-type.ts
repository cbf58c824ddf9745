const TYPES = new Map(
  Object.entries({
    js: "text/javascript; charset=utf-8",
    mjs: "text/javascript; charset=utf-8",
    cjs: "text/javascript; charset=utf-8",
    css: "text/css; charset=utf-8",
    html: "text/html; charset=utf-8",
    htm: "text/html; charset=utf-8",
    txt: "text/plain; charset=utf-8",
    md: "text/markdown; charset=utf-8",
    csv: "text/csv; charset=utf-8",
    vtt: "text/vtt; charset=utf-8",
    json: "application/json",
    map: "application/json",
    webmanifest: "application/manifest+json",
    xml: "application/xml",
    wasm: "application/wasm",
    gltf: "model/gltf+json",
    glb: "model/gltf-binary",
    pdf: "application/pdf",
    svg: "image/svg+xml",
    png: "image/png",
    apng: "image/apng",
    jpg: "image/jpeg",
    jpeg: "image/jpeg",
    gif: "image/gif",
    webp: "image/webp",
    avif: "image/avif",
    bmp: "image/bmp",
    ico: "image/x-icon",
    cur: "image/x-icon",
    woff: "font/woff",
    woff2: "font/woff2",
    ttf: "font/ttf",
    otf: "font/otf",
    eot: "application/vnd.ms-fontobject",
    mp3: "audio/mpeg",
    ogg: "audio/ogg",
    wav: "audio/wav",
    oga: "audio/ogg",
    opus: "audio/ogg",
    m4a: "audio/mp4",
    aac: "audio/aac",
    flac: "audio/flac",
    weba: "audio/webm",
    mov: "video/quicktime",
    m4v: "video/mp4",
    ogv: "video/ogg",
    mp4: "video/mp4",
    webm: "video/webm",
  }),
);

export function contentTypeOf(extension: string): string {
  return TYPES.get(extension) ?? "application/octet-stream";
}

/** The other known formats are compressed already. */
export function isCompressible(contentType: string): boolean {
  return /^text\/|json|xml|wasm|[to]tf|fontobject|icon|bmp/.test(contentType);
}
