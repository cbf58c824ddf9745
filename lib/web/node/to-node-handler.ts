import type { IncomingMessage, ServerResponse } from "node:http";
import { sortOf } from "../../options.ts";
import { invalid } from "../checks.ts";
import { type HttpResponse, notFound, RESPONDER, type Responder } from "../serve/respond.ts";
import type { Site } from "../serve/site.ts";

type NodeHandler = (
  request: IncomingMessage & { originalUrl?: string },
  response: ServerResponse,
  next?: () => void,
) => void;

/** A node:http listener and Express middleware. A URL outside the base goes to `next`, or without one gets a 404. */
export function toNodeHandler(site: Site): NodeHandler {
  const respond = (site as { [RESPONDER]?: Responder } | undefined)?.[RESPONDER];
  if (!respond) throw invalid(`toNodeHandler takes the site that \`await bundle(...)\` returns, not ${sortOf(site)}.`);

  // Express strips its mount path from `url`, and keeps the full URL in `originalUrl`.
  return ({ method = "GET", url = "/", originalUrl = url, headers }, response, next) => {
    const reply = respond({
      method,
      // A proxy may send the whole URL.
      path: originalUrl.replace(/^https?:\/\/[^/?]*|\?.*/gi, ""),
      acceptEncoding: headers["accept-encoding"],
      ifNoneMatch: headers["if-none-match"],
      range: headers.range,
      ifRange: headers["if-range"]?.toString(),
    });
    if (!reply && next) return next();
    if (!(reply instanceof Promise)) return send(reply ?? notFound(method), response);
    reply.then((ready) => send(ready, response)).catch((error) => response.destroy(error));
  };
}

function send({ status, headers, body }: HttpResponse, response: ServerResponse): void {
  // Earlier middleware, such as for CORS, may already have set a Vary header.
  const vary = headers.vary && response.getHeader("vary");
  response.writeHead(status, vary ? { ...headers, vary: `${vary}, ${headers.vary}` } : headers).end(body ?? undefined);
}
