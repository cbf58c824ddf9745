import type { IncomingMessage, ServerResponse } from "node:http";
import { invalid, kindOf } from "../checks.ts";
import { type Answer, notFound, RESPONDER, type Responder } from "../serve/respond.ts";
import type { Site } from "../serve/site.ts";

type NodeHandler = (
  request: IncomingMessage & { originalUrl?: string },
  response: ServerResponse,
  next?: () => void,
) => void;

/** A node:http listener and Express middleware. A URL outside the base goes to `next`, or without one gets a 404. */
export function toNodeHandler(site: Site): NodeHandler {
  const respond = (site as { [RESPONDER]?: Responder } | undefined)?.[RESPONDER];
  if (!respond) throw invalid(`toNodeHandler takes the site that \`await bundle(...)\` gives, not ${kindOf(site)}.`);

  // Express cuts its mount path from `url`, and keeps the whole in `originalUrl`.
  return ({ method = "GET", url = "/", originalUrl = url, headers }, response, next) => {
    const answer = respond({
      method,
      // A proxy may send the whole URL.
      path: originalUrl.replace(/^https?:\/\/[^/?]*|\?.*/gi, ""),
      acceptEncoding: headers["accept-encoding"],
      ifNoneMatch: headers["if-none-match"],
      range: headers.range,
      ifRange: headers["if-range"]?.toString(),
    });
    if (!answer && next) return next();
    if (!(answer instanceof Promise)) return send(answer ?? notFound(method), response);
    answer.then((ready) => send(ready, response)).catch((error) => response.destroy(error));
  };
}

function send({ status, headers, body }: Answer, response: ServerResponse): void {
  // Earlier middleware, as for CORS, may have made the response vary on more.
  const vary = headers.vary && response.getHeader("vary");
  response.writeHead(status, vary ? { ...headers, vary: `${vary}, ${headers.vary}` } : headers).end(body ?? undefined);
}
