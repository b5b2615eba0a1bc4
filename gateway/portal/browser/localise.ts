import { gatewayUrl } from './settings.js';
import type { OpenApiDocument } from './swagger-ui.js';

/** The gateway may not know the address at which this browser reaches it. The page does, and puts it in. */
export function localise(document: OpenApiDocument): void {
  const here = gatewayUrl('').slice(0, -1);
  const [stated, ...extra] = document.servers ?? [];
  const others = stated && /^https?:/.test(stated.url) ? [stated, ...extra] : extra;
  document.servers = [{ url: here }, ...others.filter(({ url }) => url !== here)];

  for (const scheme of Object.values(document.components?.securitySchemes ?? {})) {
    if (scheme.openIdConnectUrl) scheme.openIdConnectUrl = underRoot(scheme.openIdConnectUrl);
    for (const flow of Object.values(scheme.flows ?? {})) {
      for (const key of ['authorizationUrl', 'tokenUrl', 'refreshUrl'] as const) {
        if (flow?.[key]) flow[key] = underRoot(flow[key]);
      }
    }
  }
}

/** Swagger UI would resolve `/employee/token` against the host, and lose the stage prefix. */
function underRoot(url: string): string {
  return /^([a-z][\w+.-]*:|\/\/)/i.test(url) ? url : gatewayUrl(url.replace(/^\.?\//, ''));
}
